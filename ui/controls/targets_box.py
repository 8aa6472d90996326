"""Choosing the target: libraries, search, picked pixels and look-alikes."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.gui import QgsFilterLineEdit
from qgis.PyQt.QtCore import QModelIndex, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog, QLabel, QMenu, QSizePolicy, QToolButton, QTreeView, QWidget

from ...algorithms.errors import HyperSiftError
from ...algorithms.feedback import Feedback
from ...algorithms.formats.geo.features import Features
from ...algorithms.jobs.search.picked_pixels import picked_pixels
from ...algorithms.toolbox.parameters import CSV, tr
from ...algorithms.toolbox.qgis_layers import as_features
from ..canvas.picker import Picker
from ..state.state import State
from ..widgets import named, plain_label, row, stack, tool_button
from .materials import MaterialsModel

USGS_LIBRARY = "https://doi.org/10.5066/F7RR1WDJ"


class TargetsBox(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        search = named(
            QgsFilterLineEdit(),
            "search",
            tr("Search the libraries by name or category. Enter ticks the first material."),
        )
        search.setPlaceholderText(tr("Search, such as jarosite"))
        search.setShowSearchIcon(True)
        libraries = tool_button(
            "libraries",
            "/mActionFileOpen.svg",
            tr("Add a library. You can also drop files, folders or zips on this panel."),
        )
        self._menu = QMenu(libraries)
        libraries.setMenu(self._menu)
        libraries.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._model, self._list = MaterialsModel(state, self), named(QTreeView(), "materials", "")
        self._list.setAccessibleName(tr("Materials"))
        self._list.setModel(self._model)
        self._list.setHeaderHidden(True)
        self._list.setUniformRowHeights(True)
        self._list.setMinimumHeight(4 * self.fontMetrics().height())
        self._list.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self._list.selectionModel().currentChanged.connect(self._preview)
        self._count = plain_label("chosen", wrap=False)
        pick = tool_button("pick", "/mActionCapturePoint.svg", tr("Click pixels on the map to add them to the target."))
        buttons = (
            pick,
            tool_button(
                "from_selection",
                "/mActionSelectRectangle.svg",
                tr("Add the pixels under the active layer's selected features."),
                self._add_selection,
            ),
            tool_button(
                "reject",
                "/mActionDeselectAll.svg",
                tr("Mark or unmark the selected row as a look-alike to reject."),
                self._toggle_reject,
            ),
            tool_button(
                "clear",
                "/mActionDeleteSelected.svg",
                tr("Untick everything."),
                lambda: state.update(targets=(), rejects=(), picks=(), rejected_picks=()),
            ),
            tool_button(
                "save", "/mActionFileSave.svg", tr("Save the dictionary as CSV, on the scene's bands."), self._save
            ),
        )
        stack(
            self,
            row(QLabel(tr("Target")), search, libraries, stretch=search),
            self._list,
            row(self._count, *buttons, stretch=self._count),
            stretch=self._list,
        )
        self._picker = Picker(state, pick, self._pick)
        search.textChanged.connect(self._model.search)
        search.returnPressed.connect(lambda: self._tick_first(search.text()))
        self._model.dataChanged.connect(lambda: self._list.viewport().update())
        self._menu.aboutToShow.connect(self._fill_menu)
        for signal in (state.settings_changed, state.libraries.changed):
            signal.connect(self._show_count)

    def _show_count(self, *_: object) -> None:
        settings = self._state.settings
        wanted, rejected = settings.targets + settings.picks, settings.rejects + settings.rejected_picks
        text = tr("Samples chosen: {:,}").format(len(wanted)) if wanted else tr("Tick what to look for.")
        self._count.setText(text + (tr(", {} rejected").format(len(rejected)) if rejected else ""))

    def _tick_first(self, typed: str) -> None:
        if typed and self._model.matches:
            self._model.choose(self._model.matches[0].keys, wanted=True)

    def _toggle_reject(self) -> None:
        if keys := self._model.keys_at(self._list.currentIndex()):
            self._model.choose(keys, rejected=not self._model.is_rejected(keys))
        else:
            self._state.messages.inform(tr("Select a material or a sample first, then mark it as a look-alike."))

    def _preview(self, index: QModelIndex) -> None:
        state, keys = self._state, list[Any](self._model.keys_at(index))
        if entries := [state.libraries.entries[key] for key in keys if key in state.libraries.entries]:
            state.entry_chosen.emit(entries)
        elif keys and isinstance(keys[0][0], int):
            state.pixel_chosen.emit(*keys[0])

    def _fill_menu(self) -> None:
        self._menu.clear()
        self._menu.addAction(
            tr("Add library files or a zip…"),
            lambda: self._add(QFileDialog.getOpenFileNames(self, tr("Spectral libraries"))[0]),
        )
        self._menu.addAction(
            tr("Add a folder…"), lambda: self._add([QFileDialog.getExistingDirectory(self, tr("Library folder"))])
        )
        self._menu.addAction(
            tr("Get the full USGS library (web)"), lambda: QDesktopServices.openUrl(QUrl(USGS_LIBRARY))
        )
        self._menu.addSeparator()
        for path in self._state.libraries.paths:
            self._menu.addAction(
                tr("Remove {}").format(Path(path).name.replace("&", "&&")),
                lambda path=path: self._state.remove_library(path),
            )

    def _add(self, paths: list[str]) -> None:
        for path in filter(None, paths):
            self._state.libraries.add(path)

    def _pick(self, row: int, column: int) -> None:
        if scene := self._state.scene:
            self._add_pixels(Features.at_pixels([(row, column)], scene.grid), tr("That pixel has no data."))

    def _add_selection(self) -> None:
        state, layer = self._state, self._state.iface.activeLayer()
        if state.scene_layer is None or not isinstance(layer, QgsVectorLayer) or not layer.selectedFeatureCount():
            state.messages.inform(tr("Choose a scene, and select points or polygons in the active layer."))
            return
        with state.messages.problems():
            self._add_pixels(as_features(layer, layer.selectedFeatures(), state.scene_layer, state.project))

    def _add_pixels(self, features: Features, if_none: str = "") -> None:
        state, scene = self._state, self._state.scene

        def find(feedback: Feedback) -> list[tuple[int, int]]:
            try:
                return (
                    [(row, column) for row, column in picked_pixels(scene, features, feedback)[0].tolist()]
                    if scene
                    else []
                )
            except HyperSiftError as error:
                raise HyperSiftError(if_none or str(error)) from None

        def add(positions: Any) -> None:
            if state.scene is scene and positions:
                state.update(picks=tuple(dict.fromkeys([*state.settings.picks, *positions])))
                state.pixel_chosen.emit(*positions[-1])

        # A kind of its own, so that a quick second click does not displace the first.
        state.tasks.start(f"pick {hash(features)}", tr("picking pixels"), find, add)

    def _save(self) -> None:
        session = self._state.session
        if not (session and session.has_targets):
            self._state.messages.inform(tr("Choose a scene and a target first."))
        elif path := QFileDialog.getSaveFileName(self, tr("Save the dictionary"), "dictionary.csv", CSV)[0]:
            self._state.tasks.start(
                "save",
                tr("saving the dictionary"),
                lambda feedback: session.save_dictionary(path, feedback, with_rejected=False),
                lambda _: self._state.messages.inform(tr("Saved {}.").format(path)),
            )
