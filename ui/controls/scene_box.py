"""Choosing the scene, and what was understood of it."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsMapLayerProxyModel, QgsRasterLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QFileDialog, QLabel, QWidget

from ...algorithms.formats.scenes.quantity import RADIANCE
from ...algorithms.jobs.repair.diagnosis import health_summary, troubles_of
from ...algorithms.toolbox.parameters import tr
from ...algorithms.toolbox.styles import Style, colour_style
from ..explore.explore_layers import ROLE
from ..state.state import State
from ..widgets import Notice, named, plain_tip, row, signals_blocked, stack, tool_button
from .file_loader import open_demo, open_file
from .scene_options import SceneOptions

_FEWEST_BANDS_TO_OFFER = 5  # Fewer is a picture or a score; it can still be chosen by hand.


class SceneBox(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._is_folded = state, False
        self._chooser = named(QgsMapLayerComboBox(), "scene", tr("The hyperspectral raster to search."))
        self._chooser.setFilters(QgsMapLayerProxyModel.Filter.RasterLayer)
        self._chooser.setAllowEmptyLayer(True)
        self._colour = tool_button(
            "true_colour", "/propertyicons/symbology.svg", tr("Show the scene in true colour."), self._show_true_colour
        )
        opener = tool_button(
            "open", "/mActionFileOpen.svg", tr("Open a scene or a sensor product, or drop it here."), self._open
        )
        more = tool_button(
            "options", "/mActionOptions.svg", tr("Set the bands, scale, wavelengths, quantity, area, masks and repair.")
        )
        self._options = SceneOptions(state)
        self._options.hide()
        more.setCheckable(True)
        more.toggled.connect(self._options.setVisible)
        more.toggled.connect(lambda: self.fold(self._is_folded))
        self._summary, self._warnings = Notice("summary", lines=1), Notice("warnings", is_warning=True)
        self._health = Notice("health", lines=1)
        self._facts = QWidget()
        stack(self._facts, self._summary, self._health)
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
            row(QLabel(tr("Scene")), self._chooser, opener, self._colour, more, stretch=self._chooser),
            self._options,
            self._facts,
            self._warnings,
            self._offer,
        )
        # The chooser also changes by itself as layers come and go, so only the user's choice counts.
        self._chooser.activated.connect(lambda: self._choose(self._chooser.currentLayer()))
        self._offer.linkActivated.connect(lambda: open_demo(state))
        self._later = QTimer(self, singleShot=True, timeout=self._offer_a_scene)
        for signal in (state.project.layersAdded, state.project.layersRemoved):
            signal.connect(self._layers_changed)
        state.open_scene.changed.connect(self._show)
        state.open_scene.examined.connect(self._show_health)
        self._layers_changed()
        self._show()

    def fold(self, is_folded: bool) -> None:
        """Hide the scene's summary and health to make room, except while its options are open."""
        self._is_folded = is_folded
        self._facts.setVisible(not (is_folded and self._options.isHidden()))

    def _layers_changed(self, *_: object) -> None:
        self._later.start(0)

    def _offer_a_scene(self) -> None:
        """Choose a scene if none is chosen: the active layer if it looks like one, else any that does."""
        state = self._state
        state.read_settings()  # One that is still loading has its settings, but has not announced them.
        rasters = [layer for layer in state.project.mapLayers().values() if isinstance(layer, QgsRasterLayer)]
        others = [layer for layer in rasters if layer.bandCount() < 2 or layer.customProperty(ROLE)]
        self._chooser.setExceptedLayerList(others)
        scenes = [layer for layer in rasters if layer.bandCount() >= _FEWEST_BANDS_TO_OFFER and layer not in others]
        if scenes and not state.settings.scene_layer:
            active = state.iface.activeLayer()
            self._choose(active if active in scenes else scenes[0])
        self._show()

    def _choose(self, layer: QgsMapLayer | None) -> None:
        self._state.update(scene_layer=layer.id() if layer else "")

    def _show(self) -> None:
        state = self._state
        with signals_blocked(self._chooser):
            self._chooser.setLayer(state.scene_layer)
        self._colour.setEnabled(state.scene is not None)
        self._offer.setVisible(state.scene_layer is None)
        found, problem = state.scene.description if state.scene else None, state.open_scene.problem
        self._summary.show_text(found.summary() if found else tr("Reading the scene…"))
        self._summary.setVisible(state.scene_layer is not None and not problem)
        self._summary.setToolTip(plain_tip(found.summary(), *found.notes) if found else "")
        warnings = list(found.warnings) if found else [problem]
        if found and found.quantity.kind == RADIANCE:
            warnings.insert(
                0, tr("The scene is radiance or counts. For library targets, its reflectance is estimated.")
            )
        self._warnings.show_text(" ".join(warnings))
        self._options.show_settings()
        self._show_health()

    def _show_health(self) -> None:
        health = self._state.open_scene.health
        self._health.setVisible(health is not None)
        if health:
            mended = tr("That is not mended.") if self._state.settings.keeps_faults else tr("A search mends that.")
            findings = (f"{each.finding} {each.cure or mended}" for each in troubles_of(health))
            self._health.show_text(tr("Health: {}").format(health_summary(health)))
            self._health.setToolTip(plain_tip(self._health.whole_text, *findings))

    def _open(self) -> None:
        if path := QFileDialog.getOpenFileName(self, tr("A scene, its header, or a sensor product"))[0]:
            open_file(self._state, path)

    def _show_true_colour(self) -> None:
        state, scene, request = self._state, self._state.scene, self._state.open_scene.request

        def show(style: Style) -> None:
            if state.scene is scene:
                style(state.scene_layer)

        if scene and request:
            state.tasks.start("colour", tr("true colour"), lambda _: colour_style(request), show)
