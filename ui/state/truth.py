"""The truth layer, in the form that an evaluation takes."""

from __future__ import annotations

from qgis.core import QgsRasterLayer

from ...algorithms.formats.geo.features import Features
from ...algorithms.formats.scenes.request import SceneRequest
from ...algorithms.toolbox.qgis_layers import as_features, raster_request
from .state import State


def truth_of(state: State) -> SceneRequest | Features | None:
    layer = state.project.mapLayer(state.settings.truth_layer)
    if layer is None:
        return None
    if isinstance(layer, QgsRasterLayer):
        return raster_request(layer)
    return as_features(layer, layer.getFeatures(), state.scene_layer or layer, state.project)
