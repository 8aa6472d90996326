"""The map tool that turns a click into a pixel of the scene."""

from __future__ import annotations

from typing import Any, Callable

from qgis.gui import QgsMapTool
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAbstractButton

from ...algorithms.toolbox.parameters import tr
from ..state.state import State
from ..widgets import signals_blocked
from .layers import pixel_at


class Picker(QgsMapTool):
    """This map tool reports the pixel that is clicked, and is active while `button` is down."""

    def __init__(self, state: State, button: QAbstractButton, picked: Callable[[int, int], None]) -> None:
        super().__init__(state.iface.mapCanvas())
        self.setParent(button)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._state, self._button, self._picked = state, button, picked
        button.setCheckable(True)
        button.toggled.connect(self._switch)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        if pixel := pixel_at(self._state, event.mapPoint()):
            self._picked(*pixel)
        else:
            self._state.messages.inform(
                tr("That is outside the scene.") if self._state.scene else tr("Choose a scene first.")
            )

    def deactivate(self) -> None:
        super().deactivate()
        with signals_blocked(self._button):
            self._button.setChecked(False)

    def _switch(self, on: bool) -> None:
        if on:
            self.canvas().setMapTool(self)
        else:
            self.canvas().unsetMapTool(self)
