"""The command's demo: the simulated scene, searched, mapped, and scored by detect and by its rivals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..feedback import Feedback
from ..formats.libraries.reference_library import ReferenceLibrary
from ..formats.scenes.request import SceneRequest
from ..formats.scenes.single_band import SingleBand
from ..numerics.detectors import DEFAULT_METHOD, method_named
from ..numerics.evaluation.simulated_scene import FILLS, PATCHES, TARGET
from .data.demo_scene import demo_scene
from .evaluation.roc_evaluation import evaluate
from .identification.material_map import MapOutputs, map_scene
from .search.outputs import Outputs
from .search.pipeline import search
from .search.query import TargetRequest, read_query

ASKED_FOR = f"{TARGET}; jarosite; gypsum; pyrophyllite"  # The scene has no pyrophyllite, but it has look-alikes.
_COMPARED: dict[str, dict[str, bool]] = {
    "detect": {},
    "strategyone": {"whiten": True},
    "strategytwo": {"whiten": True},
    "ace": {},
}


def run_demo(output: str, feedback: Feedback) -> None:
    """Write the simulated scene to the folder `output`, with its searches, its map and a comparison of methods."""

    def path(name: str) -> str:
        return str(Path(output, name))

    scene, truth = SceneRequest(path("simulated_scene.tif")), path("simulated_truth.tif")
    demo_scene(feedback.part(0, 0.2), output=scene.path, truth=truth)
    query = read_query(TargetRequest(targets=ASKED_FOR), feedback)
    outputs = Outputs("", path("fill.tif"), path("detections.gpkg"), path("report.html"))
    record = search(scene, query, DEFAULT_METHOD, outputs, feedback.part(0.2, 0.5))
    feedback.note(tally((each.attributes for each in record.confirmed), truth))
    maps = MapOutputs(path("materials.tif"), report=path("materials.html"))
    map_scene(scene, ReferenceLibrary(), maps, feedback.part(0.5, 0.6))

    query = read_query(TargetRequest(targets=TARGET), feedback)
    methods = [method_named(name, **settings) for name, settings in _COMPARED.items()]
    scores = [SceneRequest(path(f"{method.name}_score.tif")) for method in methods]
    for (method, part), score in zip(feedback.part(0.6, 0.9).each(methods), scores):
        search(scene, query, method, Outputs(score.path), feedback.muted(), rate=None)
        part.progress(1)
    names = [method.label for method in methods]
    evaluate(scores, SceneRequest(truth), feedback.part(0.9, 1), names=names, report=path("comparison.html"))


def tally(confirmed: Iterable[Mapping[str, Any]], truth: str) -> str:
    """Return a line on how the confirmed detections, given by their fields, fare against what was hidden."""
    peaks = [(each["peak_row"], each["peak_col"]) for each in confirmed if each["target"].lower() == TARGET]
    with SingleBand(truth, is_truth=True) as image:
        is_hidden = image.read(image.whole).values[..., 0] > 0
    return (
        f"Against the truth: {sum(is_hidden[peak] for peak in peaks)} of the {len(peaks)} confirmed as {TARGET} "
        f"are right. {PATCHES} patches were hidden, down to {min(FILLS):.0%} of one pixel."
    )
