"""Running the chosen method in the background, or handing it to the Processing dialog."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QProgressBar, QPushButton, QWidget

from ...algorithms.feedback import Feedback
from ...algorithms.formats.scenes.request import SceneRequest
from ...algorithms.jobs.search.outputs import Outputs
from ...algorithms.jobs.search.pipeline import search
from ...algorithms.jobs.search.query import TargetRequest
from ...algorithms.jobs.search.session import Session
from ...algorithms.numerics.detectors import methods_of_tool
from ...algorithms.toolbox.layers import raster_request
from ...algorithms.toolbox.parameters import tr
from ...algorithms.toolbox.styles import detections_style, fill_style, show_score
from ..canvas.layers import add_layer, hide_results
from ..state.results import Result
from ..state.settings import Settings
from ..state.state import State
from ..widgets import named, row, stack, tool_button


class RunBox(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._runs = state, 0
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
        self._run.clicked.connect(self._start)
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

    def _start(self) -> None:
        state, session, settings = self._state, self._state.session, self._state.settings
        if not (state.scene_layer and session):
            return
        self._runs += 1
        label = f"{self._runs}. {tr(settings.full_method.label).split(' (')[0]}"
        request = raster_request(state.scene_layer)
        folder = Path(state.results.new_path(settings.method))
        state.tasks.start(
            "run", label, lambda feedback: _run(label, request, session, settings, folder, feedback), self._add
        )

    def _add(self, result: Result) -> None:
        state, outputs = self._state, result.outputs
        hide_results(state)
        group = state.project.layerTreeRoot().insertGroup(0, f"HyperSift {result.label}")
        if outputs.fill:
            add_layer(state, outputs.fill, tr("Estimated fill"), fill_style(""), group, visible=False)
        score = add_layer(
            state,
            outputs.score,
            tr("Score"),
            lambda layer: show_score(layer, result.findings.tail, result.threshold),
            group,
        )
        detections = add_layer(state, outputs.detections, tr("Detections"), detections_style(""), group)
        result.layers = {"score": score.id(), "detections": detections.id()}
        state.results.keep([*state.results.all, result])
        state.messages.inform(result.record.verdict)

    def _hand_over(self) -> None:
        state, session, settings = self._state, self._state.session, self._state.settings
        path = state.results.new_path("dictionary.csv")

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
    """The tool that does what the dock would, and its parameters apart from INPUT."""
    method = settings.full_method
    parameters = {
        "LIBRARY": request.library,
        "REJECT": request.reject,
        "METHOD": [other.name for other in methods_of_tool(method.tool)].index(method.name),
        "FALSE_ALARM_RATE": settings.false_alarm_rate,
    }
    if method.solver:
        parameters.update(
            TAU=method.solver.tau, LAMBDA=method.solver.lam, SHARE=method.solver.share, WHITEN=settings.whiten
        )
    return method.tool, parameters


def _request(session: Session, settings: Settings, path: str, feedback: Feedback) -> TargetRequest:
    if not session.has_targets:
        return TargetRequest()
    return session.save_dictionary(path, feedback, with_rejected=settings.full_method.takes_reject)


def _run(
    label: str, request: SceneRequest, session: Session, settings: Settings, folder: Path, feedback: Feedback
) -> Result:
    query, method, rate = session.query(feedback), settings.full_method, settings.false_alarm_rate
    fill = str(folder / "fill.tif") if method.gives_fill else ""
    outputs = Outputs(str(folder / "score.tif"), fill, str(folder / "detections.gpkg"), str(folder / "report.html"))
    record = search(request, query, method, outputs, feedback, rate)
    return Result(label, request, query, rate, outputs, record, record.threshold)
