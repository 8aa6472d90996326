"""A tool's outputs, as Processing is to return and load them."""

from __future__ import annotations

from typing import Callable, NamedTuple

from qgis.core import QgsFeatureRequest, QgsProcessingContext, QgsProcessingUtils, QgsVectorLayer

from ..formats.outputs.destination import Destination
from ..formats.outputs.vectors import opens_at
from ..jobs.search.detections import LAYER
from ..jobs.search.sites import SITES_LAYER
from ..jobs.unmixing.scene_endmembers import PLACES_LAYER
from .styles import Style, style_on_loading

_IN_MEMORY = "memory:"
# The outputs that are vectors, with the names of their layers.
_LAYERS = {"DETECTIONS": LAYER, "SITES": SITES_LAYER, "PLACES": PLACES_LAYER}


class _Output(NamedTuple):
    given: str
    written: str
    style: Callable[[str], Style] | None


class ToolOutputs:
    def __init__(self, context: QgsProcessingContext) -> None:
        self._context = context
        self._outputs: dict[str, _Output] = {}

    def add(self, name: str, given: str, style: Callable[[str], Style] | None) -> str:
        """Register an output, and return the path to write it to."""
        written = given
        if given.startswith(_IN_MEMORY):
            written = QgsProcessingUtils.generateTempFilename(f"{name}.gpkg" if name in _LAYERS else f"{name}.tif")
        if given:
            self._outputs[name] = _Output(given, written, style)
        return written

    def load(self, name: str, label: str, path: str, style: Callable[[str], Style]) -> None:
        """Register a layer whose path the user did not choose, and have it added to the project if there is one."""
        self.add(name, path, style)
        if self._context.project():
            details = QgsProcessingContext.LayerDetails(label, self._context.project(), name)
            self._context.addLayerToLoadOnCompletion(path, details)

    def finish(self) -> dict[str, str]:
        """Return each output's value, which is also what will be loaded and styled if the user asked for that."""
        values, loading = {}, {}
        to_load = self._context.layersToLoadOnCompletion()
        for name, (given, written, style) in self._outputs.items():
            values[name] = self._value(given, written, _LAYERS.get(name, LAYER)) if style else written
            if style and given in to_load:
                loading[values[name]] = to_load.pop(given), style(written)
        self._context.setLayersToLoadOnCompletion(
            {**to_load, **{value: details for value, (details, _) in loading.items()}}
        )
        for value, (_, styled) in loading.items():
            style_on_loading(self._context.layerToLoadOnCompletionDetails(value), styled)
        return values

    def _value(self, given: str, written: str, own: str) -> str:
        path, layer = destination = Destination.of(written)
        if not destination.holds_layers:
            return str(path) if layer else written
        if given.startswith(_IN_MEMORY):
            copy = QgsVectorLayer(written).materialize(QgsFeatureRequest())
            copy.dataProvider().deleteAttributes([copy.fields().indexOf("fid")])
            copy.updateFields()
            copy.setName(given[len(_IN_MEMORY) :] or own)
            self._context.temporaryLayerStore().addMapLayer(copy)
            return str(copy.id())
        return written if not layer and opens_at(path, own) else f"{path}|layername={layer or own}"
