"""The parts of the paper's model side by side, with the ROC curve beside them where there is a truth."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPalette, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QAbstractButton, QSizePolicy, QWidget

from ...algorithms.jobs.evaluation.roc_evaluation import plotted_pfa
from ...algorithms.numerics.evaluation.roc import Roc
from ...algorithms.reports.colours import COLOURS
from ...algorithms.reports.part_pictures import PARTS
from ...algorithms.toolbox.parameters import tr
from ..widgets import named, row, small_font, stack, text_colour

_TIPS = (
    "The scene D, which is the sum of the other three.",
    "The background L, of low rank.",
    "The sparse image: the target in each active pixel, with faint amounts brightened.",
    "The noise N, amplified. Grey is none.",
)
_LEAST_HEIGHT, _MOST_HEIGHT, _CURVE_POINTS = 52, 130, 60


class PartsStrip(QWidget):
    """This shows the parts. `chosen` gives the one that is wanted on the map, or nothing for the score."""

    chosen = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self._panels, self.curve = {part: _Picture(tr(part)) for part in PARTS}, _Curve("")
        for (part, panel), tip in zip(self._panels.items(), _TIPS):
            named(
                panel,
                f"part_{part.lower()}",
                f"{tr(tip)} {tr('Click to show it on the map, and again for the score.')}",
            )
            panel.setCheckable(True)
            panel.clicked.connect(lambda on, part=part: self._choose(part if on else ""))
        named(self.curve, "live_roc", tr("The preview's ROC curve against the truth. Click to see it large."))
        stack(self, row(*self._panels.values(), self.curve))
        self.show_curve(None)

    def show_pictures(self, pictures: dict[str, np.ndarray]) -> None:
        for part, panel in self._panels.items():
            panel.show_picture(pictures.get(part))

    def show_curve(self, roc: Roc | None) -> None:
        self.curve.setVisible(roc is not None)
        if roc:
            self.curve.show_roc(roc)

    def _choose(self, chosen: str) -> None:
        for part, panel in self._panels.items():
            panel.setChecked(part == chosen)
        self.chosen.emit(chosen)


class _Panel(QAbstractButton):
    """This button is a drawing with a caption under it."""

    def __init__(self, caption: str) -> None:
        super().__init__()
        self.setText(caption)
        self.setFont(small_font(self))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setMinimumHeight(_LEAST_HEIGHT)
        self.setMaximumHeight(_MOST_HEIGHT)

    def sizeHint(self) -> QSize:
        return QSize(_LEAST_HEIGHT, 2 * _LEAST_HEIGHT)

    def paintEvent(self, _: Any) -> None:
        painter, whole = QPainter(self), QRectF(self.rect())
        frame = whole.adjusted(1, 1, -1, -self.fontMetrics().height() - 1)
        painter.fillRect(frame, self.palette().color(QPalette.ColorRole.Base))
        self._draw(painter, frame)
        painter.setPen(text_colour(self))
        painter.drawText(whole, Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom, self.text())
        if self.isChecked() or self.hasFocus():
            painter.setPen(QPen(QColor(COLOURS[4]), 2 if self.isChecked() else 1))
            painter.drawRect(frame)
        painter.end()

    def _draw(self, painter: QPainter, frame: QRectF) -> None:
        raise NotImplementedError


class _Picture(_Panel):
    _image: QImage | None = None

    def show_picture(self, picture: np.ndarray | None) -> None:
        self._image = None
        if picture is not None:
            height, width, _ = picture.shape
            self._image = QImage(picture.tobytes(), width, height, 4 * width, QImage.Format.Format_RGBA8888).copy()
        self.setEnabled(picture is not None)
        self.update()

    def _draw(self, painter: QPainter, frame: QRectF) -> None:
        if self._image is not None:
            size = self._image.size().scaled(frame.size().toSize(), Qt.AspectRatioMode.KeepAspectRatio)
            box = QRectF(0, 0, size.width(), size.height())
            box.moveCenter(frame.center())
            painter.drawImage(box, self._image)


class _Curve(_Panel):
    _points = np.zeros((0, 2))

    def show_roc(self, roc: Roc) -> None:
        """Show the curve on a logarithmic axis of false alarms."""
        rates = np.log(plotted_pfa(roc))
        across = np.linspace(0, 1, _CURVE_POINTS)
        self._points = np.column_stack([across, np.interp(rates[0] * (1 - across), rates, roc.pd)])
        self.setText(f"AUC {roc.auc:.3f}")
        self.update()

    def _draw(self, painter: QPainter, frame: QRectF) -> None:
        box = frame.adjusted(2, 2, -2, -2)
        points = (
            QPointF(box.left() + x * box.width(), box.bottom() - y * box.height()) for x, y in self._points.tolist()
        )
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(COLOURS[1]), 2))
        painter.drawPolyline(QPolygonF(list(points)))
