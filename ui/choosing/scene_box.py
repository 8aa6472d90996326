"""Choosing the scene, and what was understood of it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayer, QgsMapLayerProxyModel, QgsRasterLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QLabel, QWidget

from ...algorithms.feedback import Feedback
from ...algorithms.jobs.data.demo_scene import demo_scene
from ...algorithms.numerics.evaluation.terrain import TARGET
from ...algorithms.toolbox.parameters import tr
from ...algorithms.toolbox.styles import Style, colour_style, mask_style
from ..canvas.layers import add_layer
from ..state.state import State
from ..widgets import named, plain_label, plain_tip, row, silenced, stack, tool_button

_FEWEST_BANDS_TO_OFFER = 5  # Fewer is a picture or a score; it can still be chosen by hand.


class SceneBox(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._chooser = named(QgsMapLayerComboBox(), "scene", tr("The hyperspectral raster to search."))
        self._chooser.setFilters(QgsMapLayerProxyModel.Filter.RasterLayer)
        self._chooser.setAllowEmptyLayer(True)
        self._colour = tool_button(
            "true_colour", "/propertyicons/symbology.svg", tr("Show the scene in true colour."), self._show_true_colour
        )
        self._summary = plain_label("summary")
        self._offer = named(
            QLabel(tr('No scene is open. <a href="demo">Try the demo scene</a>.')),
            "demo",
            tr("Make a simulated scene with hidden targets."),
        )
        self._offer.setTextInteractionFlags(
            Qt.TextInteractionFlag.LinksAccessibleByMouse | Qt.TextInteractionFlag.LinksAccessibleByKeyboard
        )
        stack(
            self,
            row(QLabel(tr("Scene")), self._chooser, self._colour, stretch=self._chooser),
            self._summary,
            self._offer,
        )
        # The chooser also changes by itself as layers come and go, so only the user's choice counts.
        self._chooser.activated.connect(lambda: self._choose(self._chooser.currentLayer()))
        self._offer.linkActivated.connect(self._open_demo)
        self._later = QTimer(self, singleShot=True, timeout=self._offer_a_scene)
        for signal in (state.project.layersAdded, state.project.layersRemoved):
            signal.connect(self._layers_changed)
        state.open_scene.changed.connect(self._show)
        self._layers_changed()
        self._show()

    def _layers_changed(self, *_: object) -> None:
        self._later.start(0)

    def _offer_a_scene(self) -> None:
        """With none chosen, take the active layer if it looks like a scene, else any that does."""
        state = self._state
        state.read_project()  # One that is still loading has its settings, but has not announced them.
        rasters = [layer for layer in state.project.mapLayers().values() if isinstance(layer, QgsRasterLayer)]
        self._chooser.setExceptedLayerList([layer for layer in rasters if layer.bandCount() < 2])
        scenes = [layer for layer in rasters if layer.bandCount() >= _FEWEST_BANDS_TO_OFFER]
        if scenes and not state.settings.scene_layer:
            active = state.iface.activeLayer()
            self._choose(active if active in scenes else scenes[0])
        self._show()

    def _choose(self, layer: QgsMapLayer | None) -> None:
        self._state.update(scene_layer=layer.id() if layer else "")

    def _show(self) -> None:
        state = self._state
        with silenced(self._chooser):
            self._chooser.setLayer(state.scene_layer)
        self._colour.setEnabled(state.scene is not None)
        self._offer.setVisible(state.scene_layer is None)
        self._summary.setVisible(state.scene_layer is not None)
        self._summary.setText(
            state.scene.description.summary() if state.scene else state.open_scene.problem or tr("Reading the scene…")
        )
        self._summary.setToolTip(
            plain_tip(*state.scene.description.warnings, *state.scene.description.notes) if state.scene else ""
        )

    def _show_true_colour(self) -> None:
        state, scene, request = self._state, self._state.scene, self._state.open_scene.request

        def show(style: Style) -> None:
            if state.scene is scene:
                style(state.scene_layer)

        if scene and request:
            state.tasks.start("colour", tr("true colour"), lambda _: colour_style(request), show)

    def _open_demo(self) -> None:
        state = self._state
        scene, truth = state.results.new_path("simulated_scene.tif"), state.results.new_path("simulated_truth.tif")

        def make(feedback: Feedback) -> Style:
            demo_scene(feedback, output=scene, truth=truth)
            return colour_style(scene)

        def show(style: Any) -> None:
            scene_layer = add_layer(state, scene, tr("Simulated scene"), style)
            truth_layer = add_layer(state, truth, tr("Simulated truth"), mask_style(truth), visible=False)
            state.update(scene_layer=scene_layer.id(), truth_layer=truth_layer.id())
            state.iface.setActiveLayer(scene_layer)
            state.iface.zoomToActiveLayer()
            state.messages.inform(
                tr("This simulated scene hides {}. Search for it, tick it and press Run.").format(TARGET)
            )

        state.tasks.start("demo", tr("making the demo scene"), make, show)
