"""Running the chosen method in the background, or handing it to the Processing dialog."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QProgressBar, QPushButton, QWidget

from ..algorithms.feedback import Feedback
from ..algorithms.formats.scene import SceneRequest
from ..algorithms.jobs.detecting import detect
from ..algorithms.jobs.extracting import extract
from ..algorithms.jobs.scoring import score
from ..algorithms.jobs.session import Session
from ..algorithms.jobs.targets import TargetRequest
from ..algorithms.numerics.classical import DETECTORS
from ..algorithms.numerics.methods import METHODS, STRATEGIES
from ..algorithms.toolbox.options import budget
from ..algorithms.toolbox.parameters import tr
from ..algorithms.toolbox.styles import detections_style, fill_style, show_score
from .layers import add_layer, hide_results
from .settings import Settings
from .state import Result, State
from .widgets import named, row, stack, tool_button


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
        if not (state.scene and session):
            return
        self._runs += 1
        scene, label = (
            SceneRequest(state.scene.source.path, budget=budget()),
            f"{self._runs}. {tr(METHODS[settings.method]).split(' (')[0]}",
        )
        folder = Path(state.new_path(settings.method))
        state.tasks.start(
            "run", label, lambda feedback: _run(label, scene, session, settings, folder, feedback), self._add
        )

    def _add(self, result: Result) -> None:
        state, folder = self._state, Path(result.score).parent
        hide_results(state)
        group = state.project.layerTreeRoot().insertGroup(0, f"HyperSift {result.label}")
        if (folder / "fill.tif").exists():
            add_layer(state, str(folder / "fill.tif"), tr("Estimated fill"), fill_style(""), group, visible=False)
        score_layer = add_layer(
            state,
            result.score,
            tr("Score"),
            lambda layer: show_score(layer, result.findings.tail, result.threshold),
            group,
        )
        detections = add_layer(state, str(folder / "detections.gpkg"), tr("Detections"), detections_style(""), group)
        state.set_results(
            [*state.results, replace(result, layers={"score": score_layer.id(), "detections": detections.id()})]
        )
        state.inform(result.findings.verdict)

    def _hand_over(self) -> None:
        state, session, settings = self._state, self._state.session, self._state.settings
        path = state.new_path("dictionary.csv")

        def show(request: TargetRequest) -> None:
            try:
                from processing import createAlgorithmDialog
            except ImportError:
                state.warn(tr("Turn on the Processing plugin in Plugins > Manage and Install Plugins."))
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
    if settings.method in STRATEGIES:
        weights = settings.full_method.full_weights
        return settings.method, {
            "LIBRARY": request.library,
            "TAU": weights.tau,
            "LAMBDA": weights.lam,
            "SHARE": weights.share,
        }
    parameters = {"LIBRARY": request.library, "REJECT": request.reject}
    if settings.method in DETECTORS:
        return "classical", {**parameters, "METHOD": list(DETECTORS).index(settings.method)}
    return "detect", {**parameters, "FALSE_ALARM_RATE": settings.false_alarm_rate}


def _request(session: Session, settings: Settings, path: str, feedback: Feedback) -> TargetRequest:
    if not session.has_targets:
        return TargetRequest()
    return session.save_dictionary(path, feedback, with_rejected=settings.method not in STRATEGIES)


def _run(
    label: str, scene: SceneRequest, session: Session, settings: Settings, folder: Path, feedback: Feedback
) -> Result:
    """Through the toolbox's own jobs, with the dictionary as a file, so that the two cannot differ."""
    dictionary, scores, fill, detections, report = (
        str(folder / name) for name in ("dictionary.csv", "score.tif", "fill.tif", "detections.gpkg", "report.html")
    )
    request, method, rate = (
        _request(session, settings, dictionary, feedback),
        settings.full_method,
        settings.false_alarm_rate,
    )
    if method.name == "detect":
        findings = detect(
            scene, request, feedback, rate=rate, score=scores, fill=fill, detections=detections, report=report
        )
    else:
        score(scene, request, method, scores, feedback.part(0, 0.9))
        findings, report = extract(scores, feedback.part(0.9, 1), rate=rate, detections=detections), ""
    return Result(label, scene, request, method, rate, scores, report, findings, findings.threshold)
