"""A widget that draws a scatter plot, and lets the user drag a lasso round a part of it."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPalette, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ...algorithms.numerics.cubes.scatter import CELLS, Scatter
from ..widgets import is_dark, small_font, text_colour

SELECTED = "#ff2fd0"
# From a lone pixel to the fullest cell. A lone one must stand out from the ground, on light and on dark.
_ON_LIGHT, _ON_DARK = ((40, 50, 140), (33, 145, 140), (240, 200, 30)), ((110, 160, 255), (60, 200, 140), (253, 231, 37))
_CENTRED = Qt.AlignmentFlag.AlignCenter


class LassoPlot(QWidget):
    lassoed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(130)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.show_scatter(None)

    def show_scatter(self, scatter: Scatter | None, x_title: str = "", y_title: str = "") -> None:
        self.scatter, self.titles = scatter, (x_title, y_title)
        self.chosen = np.zeros((CELLS, CELLS), bool)
        self._lasso: list[np.ndarray] = []  # As (x, y) in the plot's own values.
        self.update()

    def place_of(self, values: Any) -> QPointF:
        """Return where in the widget an (x, y) of the plot lies."""
        frame, (low, high) = self._frame, self._ends
        across, up = ((values - low) / (high - low)).tolist()
        return QPointF(frame.left() + across * frame.width(), frame.bottom() - up * frame.height())

    def mousePressEvent(self, event: Any) -> None:
        self._lasso = []
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: Any) -> None:
        if self.scatter and event.buttons() & Qt.MouseButton.LeftButton:
            frame, place, (low, high) = self._frame, event.pos(), self._ends
            shares = (place.x() - frame.left()) / frame.width(), (frame.bottom() - place.y()) / frame.height()
            self._lasso.append(low + (high - low) * np.clip(shares, 0, 1))
            self.update()

    def mouseReleaseEvent(self, event: Any) -> None:
        if self.scatter and self._lasso and event.button() == Qt.MouseButton.LeftButton:
            self.chosen = self.scatter.within(np.array(self._lasso))
            self.update()
            self.lassoed.emit()

    def paintEvent(self, _: Any) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), self.palette().color(QPalette.ColorRole.Base))
        if self.scatter:
            cells = self._colours(self.scatter.counts, _ON_DARK if is_dark(self) else _ON_LIGHT).tobytes()
            painter.drawImage(self._frame, QImage(cells, CELLS, CELLS, QImage.Format.Format_RGBA8888))
            painter.setPen(text_colour(self))
            self._draw_axes(painter)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(SELECTED), 1.5))
            painter.drawPolygon(QPolygonF(list(map(self.place_of, self._lasso))))
        painter.end()

    @property
    def _frame(self) -> QRectF:
        line = self.fontMetrics().height()
        return QRectF(self.rect()).adjusted(2.2 * line, line / 2, -line, -2.2 * line)

    @property
    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        return (self.scatter.low, self.scatter.high) if self.scatter else (np.zeros(2), np.ones(2))

    def _colours(self, counts: np.ndarray, ramp: tuple[tuple[int, int, int], ...]) -> np.ndarray:
        """Return the cells as RGBA bytes, with the top row first."""
        levels = np.log(np.maximum(counts, 1)) / np.log(max(counts.max(), 2))
        colours = np.dstack([*(np.interp(levels, (0, 0.5, 1), each) for each in zip(*ramp)), 255 * (counts > 0)])
        colours[self.chosen, :3] = list(bytes.fromhex(SELECTED[1:]))
        return np.rot90(colours).astype(np.uint8)

    def _draw_axes(self, painter: QPainter) -> None:
        frame, line, (low, high) = self._frame, self.fontMetrics().height(), self._ends
        painter.setFont(small_font(self))
        painter.drawRect(frame)
        painter.save()
        painter.translate(frame.bottomLeft())
        for axis, (length, outward) in enumerate(((frame.width(), 1), (frame.height(), -1))):
            for tick in _ticks(low[axis], high[axis], max(length / 45, 2)):
                along = length * (tick - low[axis]) / (high[axis] - low[axis])
                painter.drawLine(QPointF(along, 0), QPointF(along, 3 * outward))
                painter.drawText(QRectF(along - 40, (0.6 * outward - 0.5) * line, 80, line), _CENTRED, f"{tick:g}")
            title = painter.fontMetrics().elidedText(self.titles[axis], Qt.TextElideMode.ElideRight, int(length))
            painter.drawText(QRectF(0, (1.6 * outward - 0.5) * line, length, line), _CENTRED, title)
            painter.rotate(-90)
        painter.restore()


def _ticks(low: float, high: float, most: float) -> list[float]:
    """Return at most about so many round numbers between the two."""
    least = (high - low) / most
    step = next(each for each in 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10, 20]) if each >= least)
    return [float(step * number) for number in range(int(np.ceil(low / step)), int(np.floor(high / step)) + 1)]
