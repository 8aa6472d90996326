"""Polygons with attributes, in the vector formats that users open."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import HyperSiftError
from ..geo.datasets import create_dataset
from ..geo.gdal_access import checked, gdal_errors, ogr, spatial_reference
from .staging import Staging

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


class Polygon(NamedTuple):
    """One row of a vector output."""

    outline: bytes  # WKB
    attributes: dict[str, Any]


def vector_driver(output: str) -> str:
    driver = _DRIVERS.get(Path(output).suffix.lower())
    if not driver:
        raise HyperSiftError(
            f"{output} is not a file of a known vector format. End it in one of {', '.join(SUFFIXES)}."
        )
    return driver


class VectorWriter:
    def __init__(self, staging: Staging, output: str, metadata: dict[str, str]) -> None:
        driver = vector_driver(output)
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
        path = staging.path(output, keep_suffix=not self._is_geopackage)
        self._handle = create_dataset(driver, path, self._problem)
        self._dataset = self._handle.dataset

    def __enter__(self) -> VectorWriter:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._handle.close(after_error=kind is not None)

    def write(self, name: str, polygons: Iterable[Polygon], crs: str, fields: dict[str, type]) -> None:
        """Add to the layer of that name, which the first call creates."""
        with gdal_errors(self._problem, strict=True):
            if name not in self._layers:
                self._layers[name] = self._create(name, crs, fields)
            layer = self._layers[name]
            layer.StartTransaction()
            for polygon in polygons:
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetGeometry(ogr.CreateGeometryFromWkb(polygon.outline))
                for field, value in polygon.attributes.items():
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
