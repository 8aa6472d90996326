"""Layers of features, in the vector formats that users open. A GeoPackage keeps its other layers."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import HyperSiftError, printable
from ..geo.datasets import create_dataset, open_dataset
from ..geo.features import moved
from ..geo.gdal_access import WGS_84, checked, gdal, gdal_errors, gdal_options, ogr, spatial_reference, with_code
from .destination import Destination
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
    ".kml": "KML",
}
POINT = ogr.wkbPoint
SUFFIXES = tuple(_DRIVERS)
_OURS = "HYPERSIFT_VERSION"
# With no spilling, the file is untouched until the moment of the commit.
_ONE_TRANSACTION = {"OGR_SQLITE_PRAGMA": "cache_spill=OFF", "SQLITE_BUSY_TIMEOUT": "10000"}


class Feature(NamedTuple):
    geometry: bytes  # WKB
    attributes: dict[str, Any]


@dataclass(frozen=True)
class Layer:
    """A field is given by its Python type, or by OGR's definition of it."""

    name: str
    crs: str
    fields: dict[str, Any]
    features: Sequence[Feature]
    metadata: dict[str, str] = field(default_factory=dict)
    geometry_type: int = ogr.wkbMultiPolygon


def check_vector_output(staging: Staging, output: str, default_layer: str) -> None:
    """Refuse an unknown format, a layer that is read, and one of the user's own that was not named outright."""
    path, name = destination = Destination.of(output)
    _driver(path)
    if not destination.holds_layers:
        return
    cure = f"Name another layer, as in {path.name}|layername=found, or choose another file."
    if staging.reads(path, name or default_layer):
        raise HyperSiftError(f'The layer "{name or default_layer}" of {path} is also an input. {cure}')
    with open_dataset(str(path), f"{path} is there, and cannot be opened.", gdal.OF_VECTOR | gdal.OF_RASTER) as dataset:
        there = _layer_named(dataset, default_layer)
        if not name and there is not None and _driver(path) == "GPKG" and _OURS not in there.GetMetadata():
            raise HyperSiftError(f'{path} has a layer "{default_layer}" that HyperSift did not make. {cure}')


def write_layers(staging: Staging, output: str, layers: Sequence[Layer], driver: str = "") -> None:
    """A layer's name in `output` stands for that of the first. With no `driver`, the file's suffix chooses it."""
    path, name = destination = Destination.of(output)
    driver, problem = driver or _driver(path), f"{path} cannot be written."
    layers = [replace(layers[0], name=name or layers[0].name), *layers[1:]]
    if destination.holds_layers:
        staging.merge_instead(path, lambda: _merge(path, layers, problem))
        return
    staged = staging.path(output, keep_suffix=driver != "GPKG")
    with create_dataset(driver, staged, problem) as dataset, gdal_errors(problem, strict=True):
        if driver == "GPKG":
            dataset.SetMetadata(layers[0].metadata)
        for layer in layers:
            _add(dataset, _in_known_crs(layer, driver), _options(driver, layer))


def opens_at(path: Path, name: str) -> bool:
    """Whether that layer is the one that the bare path gives."""
    with open_dataset(str(path), f"{path} cannot be read.", gdal.OF_VECTOR) as dataset:
        return bool(dataset.GetLayerCount() and dataset.GetLayer(0).GetName() == name)


def read_layer(path: Path, name: str, with_features: bool = True) -> Layer | None:
    """With every field, whoever added it."""
    problem = f"{path} cannot be read. Move it away, and run again."
    with open_dataset(str(path), problem, gdal.OF_VECTOR) as dataset, gdal_errors(problem):
        if (layer := _layer_named(dataset, name)) is None:
            return None
        fields = {field.GetName(): _copy_of(field) for field in layer.schema}
        features = [
            Feature(_wkb(feature), {name: _value(feature, index) for index, name in enumerate(fields)})
            for feature in (layer if with_features else ())
        ]
        crs = layer.GetSpatialRef()
        return Layer(
            name, crs.ExportToWkt() if crs and not crs.IsLocal() else "", fields, features, layer.GetMetadata()
        )


def _merge(path: Path, layers: Sequence[Layer], problem: str) -> None:
    """In place and in one transaction, since QGIS may have the file open."""
    flags = gdal.OF_VECTOR | gdal.OF_UPDATE
    with gdal_options(**_ONE_TRANSACTION), open_dataset(str(path), problem, flags) as dataset:
        try:
            with gdal_errors(f"{problem} It is as it was.", strict=True):
                _succeeded(dataset.StartTransaction())
                for layer in layers:
                    if (there := _layer_named(dataset, layer.name)) is not None:
                        _succeeded(dataset.DeleteLayer(there.GetName()))
                    # GDAL would build an index after the commit, where a failure could not be undone.
                    _fill(_create(dataset, layer, ["SPATIAL_INDEX=NO", "LAUNDER=NO"]), layer)
                _succeeded(dataset.CommitTransaction())
        except BaseException:
            with suppress(HyperSiftError), gdal_errors(""):
                dataset.RollbackTransaction()
            raise


def _add(dataset: Any, layer: Layer, options: list[str]) -> None:
    created = _create(dataset, layer, options)
    created.StartTransaction()
    _fill(created, layer)
    _succeeded(created.CommitTransaction())


def _create(dataset: Any, layer: Layer, options: list[str]) -> Any:
    # GeoPackage calls a missing system geographic, which QGIS would then reproject.
    is_geopackage = dataset.GetDriver().ShortName == "GPKG"
    reference = spatial_reference(layer.crs or ('LOCAL_CS["Undefined Cartesian SRS"]' if is_geopackage else ""))
    created = checked(dataset.CreateLayer(layer.name, reference, layer.geometry_type, options))
    if is_geopackage:
        created.SetMetadata(layer.metadata)
    for name, kind in layer.fields.items():
        if created.FindFieldIndex(name, True) < 0:  # GPX and KML come with some.
            _succeeded(created.CreateField(ogr.FieldDefn(name, _FIELD_TYPES[kind]) if isinstance(kind, type) else kind))
    return created


def _fill(created: Any, layer: Layer) -> None:
    # A shapefile cuts long names, and then they are known by their order.
    first = created.GetLayerDefn().GetFieldCount() - len(layer.fields)
    found = [created.FindFieldIndex(name, True) for name in layer.fields]
    positions = dict(zip(layer.fields, found if min(found, default=0) >= 0 else range(first, first + len(found))))
    for geometry, attributes in layer.features:
        feature = ogr.Feature(created.GetLayerDefn())
        if geometry:
            feature.SetGeometry(ogr.CreateGeometryFromWkb(geometry))
        for name, value in attributes.items():
            if isinstance(value, bytes):
                feature.SetFieldBinaryFromHexString(positions[name], value.hex())
            elif value is not None and value == value and value != "":
                feature.SetField(positions[name], printable(value) if isinstance(value, str) else value)
        _succeeded(created.CreateFeature(feature))
    created.SyncToDisk()


def _options(driver: str, layer: Layer) -> list[str]:
    """Only GeoPackage stores metadata; GeoJSON has room for a description."""
    return {
        "GeoJSON": [f"DESCRIPTION={json.dumps(layer.metadata)}"],
        "CSV": ["GEOMETRY=AS_WKT"],
        "ESRI Shapefile": ["ENCODING=UTF-8"],
    }.get(driver, [])


def _in_known_crs(layer: Layer, driver: str) -> Layer:
    """KML is in degrees. GeoJSON can name a CRS only by its EPSG code, and is otherwise read as degrees."""
    if driver == "KML" and not layer.crs:
        raise HyperSiftError("KML needs a scene with a CRS. Set one on its layer, or write a GeoPackage.")
    if driver not in ("KML", "GeoJSON") or not layer.crs:
        return layer
    crs = with_code(layer.crs)
    if driver == "GeoJSON" and spatial_reference(crs).GetAuthorityName(None) == "EPSG":
        return replace(layer, crs=crs)
    geometries = moved([feature.geometry for feature in layer.features], crs, WGS_84)
    return replace(
        layer, crs=WGS_84, features=[Feature(new, old.attributes) for new, old in zip(geometries, layer.features)]
    )


def _driver(path: Path) -> str:
    if path.suffix.lower() not in _DRIVERS:
        raise HyperSiftError(f"{path} is not a file of a known vector format. End it in one of {', '.join(SUFFIXES)}.")
    return _DRIVERS[path.suffix.lower()]


def _layer_named(dataset: Any, name: str) -> Any:
    layers = (dataset.GetLayer(index) for index in range(dataset.GetLayerCount()))
    return next((layer for layer in layers if layer.GetName().lower() == name.lower()), None)


def _copy_of(field: Any) -> Any:
    copy = ogr.FieldDefn(field.GetName(), field.GetType())
    for trait in ("SubType", "Width", "Precision", "Default", "AlternativeName"):
        if value := getattr(field, f"Get{trait}")():
            getattr(copy, f"Set{trait}")(value)
    return copy


def _wkb(feature: Any) -> bytes:
    return bytes(feature.GetGeometryRef().ExportToWkb()) if feature.GetGeometryRef() else b""


def _value(feature: Any, index: int) -> Any:
    is_binary = feature.GetFieldType(index) == ogr.OFTBinary and feature.IsFieldSetAndNotNull(index)
    return bytes(feature.GetFieldAsBinary(index)) if is_binary else feature.GetField(index)


def _succeeded(code: int | None) -> None:
    if code:
        raise RuntimeError(gdal.GetLastErrorMsg())
