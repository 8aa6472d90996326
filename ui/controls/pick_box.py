"""Adding the scene's own pixels to the target, by clicks or from features, in named classes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtWidgets import QLineEdit, QMenu, QToolButton, QWidget

from ...algorithms.errors import HyperSiftError
from ...algorithms.feedback import Feedback
from ...algorithms.formats.geo.features import Features
from ...algorithms.jobs.search.picked_pixels import by_class, picked_pixels
from ...algorithms.toolbox.parameters import tr
from ...algorithms.toolbox.qgis_layers import as_features, text_of
from ..canvas.picker import Picker
from ..state.settings import Pixel
from ..state.state import State
from ..widgets import named, row, stack, tool_button

_CLASS_FIELDS = "class", "material"


class PickBox(QWidget):
    """This holds the two buttons. Place `name` yourself: it shows while pixels are being picked."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.name = named(QLineEdit(), "class_name", tr("The class of the next picks. Each class is a target."))
        self.name.setPlaceholderText(tr("Name a class, such as tree, and click the map"))
        self.name.hide()
        pick = tool_button("pick", "/mActionCapturePoint.svg", tr("Click pixels on the map to add them to the target."))
        features = tool_button(
            "from_selection",
            "/mActionSelectRectangle.svg",
            tr("Add the pixels under the active layer's selected features. The arrow sorts them into classes."),
            self._add_selection,
        )
        self._menu = QMenu(features)
        features.setMenu(self._menu)
        features.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        stack(self, row(pick, features))
        self._picker = Picker(state, pick, self._pick)
        pick.toggled.connect(self.name.setVisible)
        self._picker.deactivated.connect(self.name.hide)
        self._menu.aboutToShow.connect(self._offer_fields)

    def _pick(self, row: int, column: int) -> None:
        if scene := self._state.scene:
            features = replace(Features.at_pixels([(row, column)], scene.grid), classes=(self.name.text(),))
            self._add_pixels(features, tr("That pixel has no data."))

    def _offer_fields(self) -> None:
        layer = self._state.iface.activeLayer()
        self._menu.clear()
        self._menu.addAction(tr("As one class"), partial(self._add_selection, ""))
        for field in layer.fields().names() if isinstance(layer, QgsVectorLayer) else ():
            text = tr("A class for each value of {}").format(field.replace("&", "&&"))
            self._menu.addAction(text, partial(self._add_selection, field))

    def _add_selection(self, field: str | None = None) -> None:
        """Add the selected features in the classes that a field gives: by default, one called class or material."""
        state, layer = self._state, self._state.iface.activeLayer()
        if state.scene_layer is None or not isinstance(layer, QgsVectorLayer) or not layer.selectedFeatureCount():
            state.messages.inform(tr("Choose a scene, and select points or polygons in the active layer."))
            return
        if field is None:
            field = next((each for each in layer.fields().names() if each.lower() in _CLASS_FIELDS), "")
        selected = [feature for feature in layer.selectedFeatures() if feature.hasGeometry()]
        typed = self.name.text() if self.name.isVisible() else ""
        classes = tuple(text_of(feature[field]) if field else typed for feature in selected)
        with state.messages.problems():
            self._add_pixels(replace(as_features(layer, selected, state.scene_layer, state.project), classes=classes))

    def _add_pixels(self, features: Features, if_none: str = "") -> None:
        state, scene = self._state, self._state.scene
        if scene is None:
            return

        def find(feedback: Feedback) -> dict[Pixel, str]:
            found = {}
            for name, members in by_class(features).items():
                try:
                    found.update({tuple(each): name for each in picked_pixels(scene, members, feedback)[0].tolist()})
                except HyperSiftError as error:
                    feedback.warn(if_none or (f"{name}: {error}" if name else str(error)))
            return found

        def add(classes: dict[Pixel, str]) -> None:
            if state.scene is scene and classes:
                state.add_picks(classes)
                state.pixel_chosen.emit(*list(classes)[-1])

        # A kind of its own, so that a quick second click does not displace the first.
        state.tasks.start(f"pick {hash(features)}", tr("picking pixels"), find, add)
