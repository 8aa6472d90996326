"""The command's demo: the simulated scene, searched by detect and by the methods it is measured against."""

from __future__ import annotations

from pathlib import Path

from ..feedback import Feedback
from ..formats.scenes.request import SceneRequest
from ..numerics.detectors import method_named
from ..numerics.evaluation.roc import Roc
from ..numerics.evaluation.terrain import TARGET
from .data.demo_scene import demo_scene
from .evaluation.evaluating import evaluate
from .search.outputs import Outputs
from .search.pipeline import search
from .search.query import TargetRequest, read_query

_COMPARED: dict[str, dict[str, bool]] = {
    "detect": {},
    "strategyone": {"whiten": True},
    "strategytwo": {"whiten": True},
    "ace": {},
}


def run_demo(output: str, feedback: Feedback) -> dict[str, Roc]:
    def path(name: str) -> str:
        return str(Path(output, name))

    scene, query = SceneRequest(path("simulated_scene.tif")), read_query(TargetRequest(targets=TARGET), feedback)
    main, *others = methods = [method_named(name, **settings) for name, settings in _COMPARED.items()]
    scores = [path(f"{method.name}_score.tif") for method in methods]
    demo_scene(feedback.part(0, 0.3), output=scene.path, truth=path("simulated_truth.tif"))
    outputs = Outputs(scores[0], path("fill.tif"), path("detections.gpkg"), path("report.html"))
    search(scene, query, main, outputs, feedback.part(0.3, 0.6))
    for (method, part), score in zip(feedback.part(0.6, 0.9).each(others), scores[1:]):
        search(scene, query, method, Outputs(score), feedback.muted(), rate=None)
        part.progress(1)
    names, truth = [method.label for method in methods], path("simulated_truth.tif")
    return dict(
        zip(
            names,
            evaluate(
                list(map(SceneRequest, scores)),
                SceneRequest(truth),
                feedback.part(0.9, 1),
                names=names,
                report=path("comparison.html"),
            ),
        )
    )
