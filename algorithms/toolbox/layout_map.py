"""A map in a layout, with its legend beside it, a scale bar and a north arrow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF

from .layout_flow import FAINT, LEFT, WIDTH, LayoutFlow, font_of, text_format

_WIDEST, _NARROWEST, _GAP, _FOOT = 128, 70, 4, 11  # In mm. The foot holds the scale bar.
_LEGEND_ROW, _LEAST_SPAN = 4.7, 500
_NORTH_ARROW = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 40" width="20" height="40" stroke="#1c2330">'
    '<path d="M10 15L17 39L10 33Z" fill="#fff"/><path d="M10 15L3 39L10 33Z" fill="#1c2330"/>'
    '<path d="M6 12V2L14 12V2" fill="none" stroke-width="1.6" stroke-linejoin="round"/></svg>'
)


def add_map(flow: LayoutFlow, name: str, layers: Sequence[Any], explained: Sequence[Any], tallest: float) -> QRectF:
    """Add a map of the layers with a legend of those `explained`, and return the part of the layout that they take.

    Layers with no CRS get neither a scale bar nor a north arrow.
    """
    project = flow.layout.project()
    crs = _map_crs(layers[-1], project)
    extent = _extent(layers, crs, project)
    shape = extent.width() / extent.height()
    width = min(max(tallest * shape, _NARROWEST), _WIDEST)
    height = min(max(width / shape, _NARROWEST), tallest)
    keys = sum(len(_keys(layer)) + 2 for layer in explained)
    whole = max(height + _FOOT * crs.isValid(), min(keys * _LEGEND_ROW, 2 * tallest))
    flow.make_room(whole)
    item = flow.place(QgsLayoutItemMap(flow.layout), name, (LEFT, flow.top, width, height))
    item.setCrs(crs)
    item.setLayers(list(layers))
    item.setKeepLayerSet(True)
    item.zoomToExtent(extent)
    item.setFrameEnabled(True)
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.15))
    _add_legend(flow, item, explained, (LEFT + width + _GAP, flow.top, WIDTH - width - _GAP, whole))
    if crs.isValid():
        _add_scale_bar(flow, item, flow.top + height + 1)
        arrow = flow.picture(f"{name}: north arrow", _NORTH_ARROW, (LEFT + width - 5, flow.top + height + 1, 4.5, 9))
        arrow.setLinkedMap(item)
        arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
    else:
        flow.top, whole = flow.top + height + 1, max(whole - height - 1, 4)
        flow.label(f"{name}: no scale", "The scene has no map: row 0 is at the top.", LEFT, width, 7.5, colour=FAINT)
    flow.top += whole + 1
    return QRectF(LEFT - 1, item.pos().y() - 1, WIDTH + 2, max(height + _FOOT, whole) + 2)


def _keys(layer: Any) -> list[Any]:
    """Return what the layer's legend lists."""
    return list(layer.renderer().categories() if isinstance(layer, QgsVectorLayer) else layer.renderer().classes())


def _map_crs(layer: Any, project: QgsProject) -> QgsCoordinateReferenceSystem:
    """Return the layer's CRS, or its UTM zone where its own units are far from metres on the ground."""
    crs = layer.crs()
    if not crs.isValid() or not (crs.isGeographic() or crs.projectionAcronym() == "merc"):
        return crs
    middle = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem("EPSG:4326"), project).transform(
        QgsPointXY(layer.extent().center())
    )
    zone = int((middle.x() + 180) // 6) % 60 + 1
    return QgsCoordinateReferenceSystem(f"EPSG:{(32600 if middle.y() >= 0 else 32700) + zone}")


def _extent(layers: Sequence[Any], crs: QgsCoordinateReferenceSystem, project: QgsProject) -> QgsRectangle:
    """Return what holds all the layers. Its margin leaves room for a site at the very edge."""
    boxes = [QgsCoordinateTransform(each.crs(), crs, project).transformBoundingBox(each.extent()) for each in layers]
    left, bottom = min(box.xMinimum() for box in boxes), min(box.yMinimum() for box in boxes)
    right, top = max(box.xMaximum() for box in boxes), max(box.yMaximum() for box in boxes)
    span = max(right - left, top - bottom)
    margin = 0.025 * span if span > 1 else _LEAST_SPAN / 2
    return QgsRectangle(left - margin, bottom - margin, right + margin, top + margin)


def _add_legend(flow: LayoutFlow, item: QgsLayoutItemMap, layers: Sequence[Any], box: Any) -> None:
    legend = QgsLayoutItemLegend(flow.layout)
    legend.setLinkedMap(item)
    legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    for layer in layers:
        node = root.addLayer(layer)
        keys = range(len(legend.model().layerOriginalLegendNodes(node)))
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(keys)[-len(_keys(layer)) :])  # Without "Band 1".
        legend.model().refreshLayerLegend(node)
    for part, is_bold in ((QgsLegendStyle.Style.Subgroup, True), (QgsLegendStyle.Style.SymbolLabel, False)):
        style = legend.style(part)
        if hasattr(style, "setTextFormat"):
            style.setTextFormat(text_format(8, is_bold))
        else:  # Before QGIS 3.30.
            style.setFont(font_of(8, is_bold))
        legend.setStyle(part, style)
    legend.rstyle(QgsLegendStyle.Style.Symbol).setMargin(QgsLegendStyle.Side.Top, 1.2)
    legend.setSymbolWidth(5)
    legend.setSymbolHeight(3.2)
    legend.setBoxSpace(0)
    legend.setResizeToContents(False)
    flow.place(legend, f"{item.id()}: legend", box)


def _add_scale_bar(flow: LayoutFlow, item: QgsLayoutItemMap, top: float) -> None:
    """Add a bar of two round steps that together span up to half of the map."""
    metres = QgsUnitTypes.fromUnitToUnitFactor(item.crs().mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters)
    rough = item.extent().width() * metres / 4
    step = max(each for factor in (1, 2, 5) if (each := factor * 10 ** math.floor(math.log10(rough))) <= rough)
    bar = QgsLayoutItemScaleBar(flow.layout)
    bar.setStyle("Single Box")
    bar.setLinkedMap(item)
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceMeters)
    bar.setMapUnitsPerScaleBarUnit(1000 if step >= 1000 else 1)
    bar.setUnitLabel("km" if step >= 1000 else "m")
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setUnitsPerSegment(step)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(text_format(7.5))
    flow.place(bar, f"{item.id()}: scale bar", (LEFT - 1, top, 10, 8))
