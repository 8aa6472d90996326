"""Showing and hiding one material in all the layers of a run. The layers themselves remember which is shown."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsRuleBasedRenderer

from ..state.results import DETECTIONS, SITES, fraction_key
from ..state.state import State


def is_material_shown(state: State, material: str) -> bool:
    return all(rule.active() for _, rule in _rules(state, material)[:1])


def show_material(state: State, material: str, is_shown: bool) -> None:
    for layer, rule in _rules(state, material):
        rule.setActive(is_shown)
        layer.triggerRepaint()
        state.iface.layerTreeView().refreshLayerSymbology(layer.id())
    layer = state.results.layer(state.results.current, fraction_key(material))
    if node := layer and state.project.layerTreeRoot().findLayer(layer):
        node.setItemVisibilityChecked(is_shown)


def _rules(state: State, material: str) -> list[tuple[Any, Any]]:
    """Return the layers that have a rule for the material, each with that rule."""
    layers = (state.results.layer(state.results.current, name) for name in (DETECTIONS, SITES))
    return [
        (layer, rule)
        for layer in layers
        if layer and isinstance(layer.renderer(), QgsRuleBasedRenderer)
        for rule in layer.renderer().rootRule().children()
        if rule.label() == material
    ]
