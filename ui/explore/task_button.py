"""A button that starts background work, and gives way to its progress and a way to cancel it."""

from __future__ import annotations

from typing import Callable

from qgis.PyQt.QtWidgets import QProgressBar, QPushButton, QWidget

from ...algorithms.toolbox.parameters import tr
from ..state.state import State
from ..widgets import named, row, stack, tool_button


class TaskButton(QWidget):
    """This stands for the task of one `kind`, which also names the button. A change of scene cancels the task."""

    def __init__(self, state: State, kind: str, text: str, tip: str, start: Callable[[], None]) -> None:
        super().__init__()
        self._kind, self._button = kind, named(QPushButton(text), kind, tip)
        self._progress = named(QProgressBar(), f"{kind}_progress", tr("The progress."))
        self._cancel = tool_button(
            f"{kind}_cancel", "/mTaskCancel.svg", tr("Cancel."), lambda: state.tasks.cancel(kind)
        )
        stack(self, row(self._button, self._progress, self._cancel))
        self._button.clicked.connect(lambda: start())
        state.open_scene.changed.connect(lambda: state.tasks.cancel(kind))
        state.tasks.busy.connect(self._show_busy)
        state.tasks.progress.connect(self._show_progress)
        self._show_busy(kind, False)

    def _show_busy(self, kind: str, busy: bool) -> None:
        if kind == self._kind:
            self._progress.setValue(0)
            self._progress.setVisible(busy)
            self._cancel.setVisible(busy)
            self._button.setVisible(not busy)

    def _show_progress(self, kind: str, percent: float) -> None:
        if kind == self._kind:
            self._progress.setValue(round(percent))
