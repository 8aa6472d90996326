"""The command's demo: the simulated scene, searched by detect and by the methods it is measured against."""

from __future__ import annotations

from pathlib import Path

from ..feedback import Feedback
from ..formats.scene import SceneRequest
from ..numerics.methods import METHODS, STRATEGIES, Method
from ..numerics.roc import Roc
from ..numerics.terrain import TARGET
from ..numerics.threshold import FALSE_ALARM_RATE
from .demo_scene import demo_scene
from .detecting import detect
from .evaluating import evaluate
from .scoring import score
from .targets import TargetRequest


def run_demo(output: str, feedback: Feedback) -> dict[str, Roc]:
    def path(name: str) -> str:
        return str(Path(output, name))

    scene, request = SceneRequest(path("simulated_scene.tif")), TargetRequest(targets=TARGET)
    scores = {name: path(f"{name}_score.tif") for name in ("detect", *STRATEGIES, "ace")}
    demo_scene(feedback.part(0, 0.3), output=scene.path, truth=path("simulated_truth.tif"))
    outputs = {"fill": path("fill.tif"), "detections": path("detections.gpkg"), "report": path("report.html")}
    detect(scene, request, feedback.part(0.3, 0.6), score=scores["detect"], rate=FALSE_ALARM_RATE, **outputs)
    for index, name in enumerate(list(scores)[1:]):
        score(scene, request, Method(name), scores[name], feedback.muted())
        feedback.progress(0.7 + 0.1 * index)
    names = [METHODS[name] for name in scores]
    rocs = evaluate(
        list(scores.values()),
        path("simulated_truth.tif"),
        feedback.part(0.9, 1),
        names=names,
        report=path("comparison.html"),
    )
    return dict(zip(names, rocs))
