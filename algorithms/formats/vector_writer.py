"""Detections as polygons, in any vector format that GDAL writes."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import HyperSiftError
from ..numerics.regions import Region
from .features import move_vertices
from .gdal_access import checked, gdal, gdal_errors, ogr, spatial_reference
from .grid import Grid
from .staging import Staging

FIELDS: dict[str, type] = {
    "rank": int,
    "pixels": int,
    "area_m2": float,
    "peak_score": float,
    "mean_score": float,
    "peak_row": int,
    "peak_col": int,
    "peak_x": float,
    "peak_y": float,
}
_FIELD_TYPES = {int: ogr.OFTInteger, float: ogr.OFTReal, str: ogr.OFTString}
_DRIVERS = {
    ".gpkg": "GPKG",
    ".shp": "ESRI Shapefile",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".fgb": "FlatGeobuf",
    ".sqlite": "SQLite",
    ".csv": "CSV",
}
SUFFIXES = tuple(_DRIVERS)


@dataclass(frozen=True)
class Detection:
    outline: bytes  # WKB
    attributes: dict[str, Any]


def to_detections(regions: list[Region], grid: Grid) -> list[Detection]:
    """Ranked regions as outlines on the map, with the values of FIELDS."""
    outlines = [_outline(region) for region in regions]
    move_vertices(outlines, grid.to_map)
    peaks = np.array([(region.peak_column + 0.5, region.peak_row + 0.5) for region in regions]).reshape(-1, 2)
    detections = []
    for rank, (region, outline, area, (x, y)) in enumerate(
        zip(regions, outlines, grid.pixel_areas(peaks).tolist(), grid.to_map(peaks).tolist()), 1
    ):
        values = (
            rank,
            region.pixels,
            area * region.pixels,
            region.peak,
            region.mean,
            region.peak_row,
            region.peak_column,
            x,
            y,
        )
        detections.append(Detection(bytes(outline.ExportToWkb()), dict(zip(FIELDS, values))))
    return detections


class VectorWriter:
    def __init__(self, staging: Staging, output: str, metadata: dict[str, str]) -> None:
        driver = _DRIVERS.get(Path(output).suffix.lower())
        if not driver:
            raise HyperSiftError(
                f"{output} is not a file of a known vector format. End it in one of {', '.join(SUFFIXES)}."
            )
        self._problem = f"{output} cannot be written."
        self._metadata = metadata
        self._layers: dict[str, Any] = {}
        # Only GeoPackage stores metadata; GeoJSON has room for a description.
        self._options = {
            "GeoJSON": [f"DESCRIPTION={json.dumps(metadata)}"],
            "CSV": ["GEOMETRY=AS_WKT"],
            "ESRI Shapefile": ["ENCODING=UTF-8"],
        }.get(driver, [])
        self._is_geopackage = driver == "GPKG"
        with gdal_errors(self._problem):
            path = staging.path(output, keep_suffix=not self._is_geopackage)
            self._dataset: Any = checked(gdal.GetDriverByName(driver).Create(path, 0, 0, 0, gdal.GDT_Unknown))

    def __enter__(self) -> VectorWriter:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with gdal_errors(self._problem, strict=kind is None):
            self._layers.clear()
            self._dataset = None

    def write(self, name: str, detections: list[Detection], crs: str, fields: dict[str, type]) -> None:
        """Add to the layer of that name, which the first call creates."""
        with gdal_errors(self._problem, strict=True):
            if name not in self._layers:
                self._layers[name] = self._create(name, crs, fields)
            layer = self._layers[name]
            layer.StartTransaction()
            for detection in detections:
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetGeometry(ogr.CreateGeometryFromWkb(detection.outline))
                for field, value in detection.attributes.items():
                    if not (isinstance(value, float) and math.isnan(value)):
                        feature.SetField(field, value)
                layer.CreateFeature(feature)
            layer.CommitTransaction()

    def _create(self, name: str, crs: str, fields: dict[str, type]) -> Any:
        # GeoPackage calls a missing system geographic, which QGIS would then reproject.
        reference = spatial_reference(crs or ('LOCAL_CS["Undefined Cartesian SRS"]' if self._is_geopackage else ""))
        layer = checked(self._dataset.CreateLayer(name, reference, ogr.wkbMultiPolygon, self._options))
        if self._is_geopackage:
            self._dataset.SetMetadata(self._metadata)
            layer.SetMetadata(self._metadata)
        for field, kind in fields.items():
            layer.CreateField(ogr.FieldDefn(field, _FIELD_TYPES[kind]))
        return layer


def _outline(region: Region) -> Any:
    boxes = ",".join(
        f"(({start} {row},{stop} {row},{stop} {row + 1},{start} {row + 1},{start} {row}))"
        for row, start, stop in region.runs.tolist()
    )
    shape = ogr.CreateGeometryFromWkt(f"MULTIPOLYGON({boxes})")
    return ogr.ForceToMultiPolygon(shape.UnionCascaded()) if len(region.runs) > 1 else shape
