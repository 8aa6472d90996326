"""A slider over a logarithmic range."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QSlider

from ..widgets import signals_blocked

_STEPS = 200


class LogSlider(QSlider):
    """This slider has a logarithmic scale.

    `ends` are the amounts at its left and right, in either order. Only the user's moves emit `moved`.
    """

    moved = pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.ends: tuple[float, float] = (1, 10)
        self.setRange(0, _STEPS)
        self.valueChanged.connect(lambda: self.moved.emit(self.amount))

    @property
    def amount(self) -> float:
        left, right = self.ends
        return left * math.pow(right / left, self.value() / _STEPS)

    def show_amount(self, amount: float) -> None:
        left, right = self.ends
        if not self.isSliderDown():
            with signals_blocked(self):
                self.setValue(round(_STEPS * math.log(max(amount, 1e-12) / left, right / left)))
