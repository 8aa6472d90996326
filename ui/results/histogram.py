"""The threshold slider, with the score's histogram drawn above it on the same scale."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPalette
from qgis.PyQt.QtWidgets import QSlider, QStyle, QVBoxLayout, QWidget

from ...algorithms.reports.colours import SCORE_RAMP
from ...algorithms.toolbox.parameters import tr
from ..widgets import named, signals_blocked

_STEPS, _BARS, _HEIGHT = 1000, 70, 22


class ThresholdSlider(QWidget):
    moved = pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__()
        self._slider = named(
            QSlider(Qt.Orientation.Horizontal),
            "threshold_slider",
            tr("The threshold. Above it is the histogram of the scores, with a logarithmic count."),
        )
        self._slider.setRange(0, _STEPS)
        self._slider.setPageStep(_STEPS // 50)
        self._slider.valueChanged.connect(self._move)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, _HEIGHT, 0, 0)
        layout.addWidget(self._slider)
        self.show_scores(None, 0)

    def show_scores(self, rising: np.ndarray | None, threshold: float) -> None:
        """Show the histogram and the threshold.

        The range starts at the median, since lower ones detect half the scene.
        """
        self._slider.setEnabled(rising is not None)
        self._heights, self._range = np.zeros(_BARS), (0.0, 1.0)
        if rising is not None:
            low = min(float(rising[len(rising) // 2]), threshold)
            self._range = low, max(float(rising[-1]), threshold, low + 1e-6)
            counts = np.diff(np.searchsorted(rising, np.linspace(*self._range, _BARS + 1), "right"))
            self._heights = np.log1p(counts) / max(np.log1p(counts.max()), 1)
        with signals_blocked(self._slider):
            if not self._slider.isSliderDown():
                self._slider.setValue(round(float(np.interp(threshold, self._range, (0, _STEPS)))))
        self.update()

    def paintEvent(self, _: Any) -> None:
        inset = self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength) / 2
        width = (self.width() - 2 * inset) / _BARS
        painter = QPainter(self)
        painter.fillRect(QRectF(inset, 0, width * _BARS, _HEIGHT), self.palette().color(QPalette.ColorRole.Base))
        for index, height in enumerate((self._heights * _HEIGHT).tolist()):
            above = (index + 0.5) / _BARS > self._slider.value() / _STEPS
            painter.fillRect(
                QRectF(inset + index * width, _HEIGHT - height, width, height),
                QColor(SCORE_RAMP[2] if above else "#8a8a8a"),
            )
        painter.end()

    def _move(self, step: int) -> None:
        self.update()
        self.moved.emit(float(np.interp(step, (0, _STEPS), self._range)))
