"""Running the chosen method in the background, or handing it to the Processing dialog."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QProgressBar, QPushButton, QWidget

from ...algorithms.feedback import Feedback
from ...algorithms.formats.scenes.quantity import QUANTITIES
from ...algorithms.jobs.search.query import TargetRequest
from ...algorithms.jobs.search.session import Session
from ...algorithms.numerics.detectors import methods_of_tool
from ...algorithms.toolbox.parameters import tr
from ..state.settings import Settings
from ..state.state import State
from ..widgets import named, row, stack, tool_button
from .run_launcher import start_search


class RunBox(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._run = named(
            QPushButton(QgsApplication.getThemeIcon("/mActionStart.svg"), tr("Run")),
            "run",
            tr("Search the whole scene, and add the results to the map."),
        )
        self._progress = named(QProgressBar(), "progress", tr("The run's progress."))
        self._cancel = tool_button(
            "cancel", "/mTaskCancel.svg", tr("Cancel the run."), lambda: state.tasks.cancel("run")
        )
        self._dialog = tool_button(
            "to_processing",
            "/processingAlgorithm.svg",
            tr("Open these settings in the Processing dialog, which has more."),
            self._hand_over,
        )
        stack(self, row(self._run, self._progress, self._cancel, self._dialog))
        self._run.clicked.connect(lambda: start_search(state))
        state.tasks.busy.connect(self._show_busy)
        state.tasks.progress.connect(self._show_progress)
        state.session_changed.connect(self._show_ready)
        state.settings_changed.connect(self._show_ready)
        self._show_busy("run", False)
        self._show_ready()

    def _show_ready(self, *_: object) -> None:
        session = self._state.session
        ready = bool(session and (session.has_targets or not self._state.settings.full_method.needs_target))
        self._run.setEnabled(ready)
        self._dialog.setEnabled(ready)

    def _show_busy(self, kind: str, busy: bool) -> None:
        if kind == "run":
            self._progress.setValue(0)
            self._progress.setVisible(busy)
            self._cancel.setVisible(busy)
            self._run.setVisible(not busy)

    def _show_progress(self, kind: str, percent: float) -> None:
        if kind == "run":
            self._progress.setValue(round(percent))

    def _hand_over(self) -> None:
        state, session, settings = self._state, self._state.session, self._state.settings
        path = state.folders.scratch("dictionary.csv")

        def show(request: TargetRequest) -> None:
            try:
                from processing import createAlgorithmDialog
            except ImportError:
                state.messages.warn(tr("Turn on the Processing plugin in Plugins > Manage and Install Plugins."))
            else:
                tool, parameters = tool_parameters(settings, request)
                self._open_dialog = createAlgorithmDialog(
                    f"hypersift:{tool}", {"INPUT": state.scene_layer, **parameters}
                )
                self._open_dialog.show()

        if session:
            state.tasks.start(
                "hand over",
                tr("saving the dictionary"),
                lambda feedback: _request(session, settings, path, feedback),
                show,
            )


def tool_parameters(settings: Settings, request: TargetRequest) -> tuple[str, dict[str, Any]]:
    """Return the tool that does what the dock would, and its parameters apart from INPUT."""
    method = settings.full_method
    parameters = {
        "LIBRARY": request.library,
        "TARGETS": request.targets,
        "REJECT": request.reject,
        "BANDS": settings.bands,
        "SCALE": settings.scale,
        "WAVELENGTHS": settings.wavelengths,
        "QUANTITY": QUANTITIES.index(settings.quantity),
        "AREA": settings.area_layer or None,
        "MASK": settings.mask_layer or None,
        "QUALITY": int(settings.keeps_flagged),
        "METHOD": [other.name for other in methods_of_tool(method.tool)].index(method.name),
        "FALSE_ALARM_RATE": settings.false_alarm_rate,
    }
    if method.repairs:
        parameters["REPAIR"] = int(settings.keeps_faults)
    if method.solver:
        parameters.update(TAU=method.solver.tau, LAMBDA=method.solver.lam, SHARE=method.solver.share)
        parameters.update(WHITEN=settings.whiten, PENALTY=int(settings.counts))
    return method.tool, parameters


def _request(session: Session, settings: Settings, path: str, feedback: Feedback) -> TargetRequest:
    if not session.has_targets:
        return TargetRequest()
    return session.save_dictionary(path, feedback, with_rejected=settings.full_method.takes_reject)
