"""A slider over a logarithmic range."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QSlider

from ..widgets import signals_blocked

_STEPS = 200


class LogSlider(QSlider):
    """This slider has a logarithmic scale.

    `left` and `right` are the amounts at its ends, in either order. Only the user's moves emit `moved`.
    """

    moved = pyqtSignal(float)

    def __init__(self, left: float, right: float) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._left, self._span = left, math.log(right / left)
        self.setRange(0, _STEPS)
        self.valueChanged.connect(lambda step: self.moved.emit(left * math.exp(self._span * step / _STEPS)))

    def show_amount(self, amount: float) -> None:
        if not self.isSliderDown():
            with signals_blocked(self):
                self.setValue(round(_STEPS * math.log(max(amount, 1e-12) / self._left) / self._span))
