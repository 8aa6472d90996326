"""The layers of a summary's maps, styled for paper."""

from __future__ import annotations

import shutil
from functools import partial
from pathlib import Path
from typing import Any, Callable, NamedTuple

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsContrastEnhancement,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsPalLayerSettings,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsRendererCategory,
    QgsSingleBandGrayRenderer,
    QgsSymbolLayer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor, QFont

from ..jobs.review.handover import Handover
from ..jobs.review.summary_maps import Classes, MapFiles
from ..reports.svg import shortened

_LONGEST_LABEL = 30
# In mm. A detection that would be under half a millimetre on paper gets a stroke that makes it a visible dot.
_STROKE_WIDTH = "if(bounds_width($geometry) < @map_extent_width / 250, 0.7, 0.12)"
_GREYS = (-230, 290)  # The scene's 0 to 255 are drawn within this range, and so in pale greys.


class SummaryLayers(NamedTuple):
    """These are a summary's layers from the top down, each None if there is nothing to draw."""

    sites: Any
    outlines: Any
    materials: Any
    scene: Any


def summary_layers(handover: Handover, files: MapFiles, project: QgsProject) -> SummaryLayers:
    """Return the layers, from copies of the files that are attached to the project and are saved within it."""

    def load(path: str, name: str, kind: Any, style: Callable[[Any], None]) -> Any:
        if not path:
            return None
        copy, options = shutil.copyfile(path, project.createAttachedFile(Path(path).name)), kind.LayerOptions()
        options.skipCrsValidation = True  # Or QGIS may ask for a CRS, or give it the project's.
        layer = kind(copy, name, "gdal" if kind is QgsRasterLayer else "ogr", options)
        style(layer)
        return layer

    return SummaryLayers(
        load(files.sites, "Sites, by number", QgsVectorLayer, partial(_style_sites, handover)),
        load(files.outlines, "Where it was found", QgsVectorLayer, partial(_style_outlines, handover)),
        load(files.materials, "Share of the scene", QgsRasterLayer, partial(_style_materials, files.classes)),
        load(files.scene, "Scene", QgsRasterLayer, _style_scene),
    )


def _label(text: str) -> str:
    """Return a name for the legend. A space of no width keeps QGIS from running an expression in it."""
    return shortened(text, _LONGEST_LABEL).replace("[%", "[\u200b%")


def _style_scene(layer: QgsRasterLayer) -> None:
    stretch = QgsContrastEnhancement(layer.dataProvider().dataType(1))
    stretch.setMinimumValue(_GREYS[0])
    stretch.setMaximumValue(_GREYS[1])
    stretch.setContrastEnhancementAlgorithm(QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum)
    renderer = QgsSingleBandGrayRenderer(layer.dataProvider(), 1)
    renderer.setContrastEnhancement(stretch)
    layer.setRenderer(renderer)


def _style_materials(classes: Classes, layer: QgsRasterLayer) -> None:
    keys = [
        QgsPalettedRasterRenderer.Class(code, QColor(colour), label) for code, (label, colour) in enumerate(classes, 1)
    ]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, keys))


def _style_outlines(handover: Handover, layer: QgsVectorLayer) -> None:
    """Fill each detection with its material's colour, through which the scene shows. The small ones lie on top."""
    present, categories = {row["target"] for row in handover.outlines}, []
    for material, colour, _ in (line for line in handover.lines if line.material in present):
        symbol = QgsFillSymbol.createSimple({"outline_color": colour, "outline_width": "0.12"})
        symbol.setColor(QColor(*bytes.fromhex(colour[1:]), 150))
        symbol.symbolLayer(0).setDataDefinedProperty(
            QgsSymbolLayer.Property.PropertyStrokeWidth, QgsProperty.fromExpression(_STROKE_WIDTH)
        )
        categories.append(QgsRendererCategory(material, symbol, _label(material)))
    renderer = QgsCategorizedSymbolRenderer("material", categories)
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause("pixels", False)]))
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def _style_sites(handover: Handover, layer: QgsVectorLayer) -> None:
    """Draw each site as a dot in its material's colour, or as a cross if it was rejected, with its number."""
    standing = {each["material"] for each in layer.getFeatures() if not each["rejected"]}
    categories = [
        QgsRendererCategory(line.material, _marker("circle", line.colour), _label(line.material))
        for line in handover.lines
        if line.material in standing
    ]
    if any(each["rejected"] for each in layer.getFeatures()):
        categories.append(QgsRendererCategory("", _marker("cross_fill", "white", angle=45), "Rejected on review"))
    layer.setRenderer(QgsCategorizedSymbolRenderer("if(rejected, '', material)", categories))
    halo, look, settings, font = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings(), QFont()
    halo.setEnabled(True)
    halo.setSize(0.8)
    font.setBold(True)
    look.setFont(font)
    look.setSize(10)
    look.setBuffer(halo)
    settings.setFormat(look)
    settings.fieldName, settings.dist, settings.displayAll = "site", 1.6, True
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _marker(shape: str, colour: str, angle: int = 0) -> QgsMarkerSymbol:
    look = {"name": shape, "color": colour, "angle": str(angle)}
    return QgsMarkerSymbol.createSimple({**look, "size": "3.2", "outline_color": "black", "outline_width": "0.45"})
