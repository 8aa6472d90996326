"""What QGIS's layers know that their files do not."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable
from pathlib import Path

from qgis.core import (
    NULL,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)

from ..errors import HyperSiftError
from ..formats.geo.features import Features
from ..formats.outputs.destination import side_files
from ..formats.scenes.request import LayerSettings, SceneRequest
from .options import budget

# EnMAP-Box's two ways of keeping a band's metadata in the layer's properties, and its lists for all bands.
_OF_BAND = re.compile(r"(?:QGISPAM/band/|band_)(\d+)/(?:.*/)?([^/]+)", re.I)
_LISTS = ("wavelength", "wavelengths", "wl", "wavelength_unit", "wavelength_units", "wlu", "fwhm", "bbl")


def raster_request(layer: QgsRasterLayer) -> SceneRequest:
    """Return the request for a layer's file, with the CRS, nodata and band metadata that are set on the layer."""
    if layer.providerType() != "gdal":
        raise HyperSiftError(f'The layer "{layer.name()}" is not a raster file. Export it as a GeoTIFF first.')
    source, provider = str(layer.source()), layer.dataProvider()
    path = source if os.path.exists(source) else re.split(r"\|(?=option:|layername=)", source)[0]
    if not layer.isValid():
        return SceneRequest(path, budget=budget())
    bands = range(1, layer.bandCount() + 1)
    settings = LayerSettings(
        crs=layer.crs().toWkt() if layer.crs().isValid() and layer.crs() != provider.crs() else "",
        nodata=tuple((band - 1, *_ends(span)) for band in bands for span in provider.userNoDataValues(band)),
        ignores_file_nodata=provider.sourceHasNoDataValue(1) and not provider.useSourceNoDataValue(1),
        items=_band_items(layer),
    )
    return SceneRequest(path, budget=budget(), layer=settings)


def files_of(layer: QgsVectorLayer) -> tuple[str, ...]:
    """Return the layer's file with any side files, or its name within a GeoPackage."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(re.sub(r"^/vsizip/", "", parts.get("path") or ""))
    if path.suffix.lower() in (".gpkg", ".sqlite"):
        listed = layer.dataProvider().subLayers()
        name = parts.get("layerName") or (
            listed[0].split(layer.dataProvider().sublayerSeparator())[1] if listed else ""
        )
        return (f"{path}|layername={name}",)
    return tuple(map(str, [path, *side_files(path)])) if path.name else ()


def text_of(value: object) -> str:
    """Return an attribute's value as text, which is empty for NULL."""
    return "" if value is None or value == NULL else str(value)


def _ends(span: QgsRasterRange) -> tuple[float, float]:
    """Return the least and the greatest value of a range. QGIS marks an open end with NaN, which becomes infinity."""
    return -math.inf if math.isnan(span.min()) else span.min(), math.inf if math.isnan(span.max()) else span.max()


def _band_items(layer: QgsRasterLayer) -> tuple[dict[str, str], ...]:
    items: list[dict[str, str]] = [{} for _ in range(layer.bandCount())]
    for key in layer.customPropertyKeys():
        value, match = layer.customProperty(key), _OF_BAND.fullmatch(key)
        name = key.rpartition("/")[2].lower()
        if match and 0 < int(match[1]) <= len(items):
            items[int(match[1]) - 1][name] = str(value)
        elif name in _LISTS and isinstance(value, list) and len(value) == len(items):
            for item, one in zip(items, value):
                item.setdefault(name, str(one))
    return tuple(items) if any(items) else ()


def as_features(
    layer: QgsVectorLayer, features: Iterable[QgsFeature], scene: QgsMapLayer, project: QgsProject
) -> Features:
    """Return a layer's features in the scene's own coordinates."""
    geometries = [feature.geometry() for feature in features if feature.hasGeometry()]
    transform = QgsCoordinateTransform(layer.crs(), scene.crs(), project)
    try:
        for geometry in geometries:
            geometry.transform(transform)
    except QgsCsException:
        raise HyperSiftError(
            f"The features of {layer.name()} cannot be moved to the scene's CRS. Check theirs."
        ) from None
    return Features(tuple(bytes(geometry.asWkb()) for geometry in geometries))
