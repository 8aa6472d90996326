"""The start of a search or of a map of all materials, and the layers that it adds to the project."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Sequence
from typing import Any

from ...algorithms.feedback import Feedback
from ...algorithms.formats.libraries.reference_library import ReferenceLibrary
from ...algorithms.jobs.identification.material_map import MapOutputs, map_scene
from ...algorithms.jobs.review.marks import write_reviewed
from ...algorithms.jobs.search.outputs import Outputs
from ...algorithms.jobs.search.pipeline import search
from ...algorithms.jobs.search.record import Record
from ...algorithms.numerics.detectors import DEFAULT_METHOD
from ...algorithms.toolbox.parameters import tr
from ...algorithms.toolbox.styles import Style, detections_style, fill_style, materials_style, show_score
from ..canvas.layers import add_layer, show_only
from ..state.results import DETECTIONS, FILL, INVENTORY, IRON_MAP, MATERIALS, REPORT, SCORE, SCORES, Result
from ..state.state import State
from ..state.tasks import Work


def start_search(state: State) -> None:
    settings, method, entries = state.settings, state.settings.full_method, state.libraries.entries
    names = [*dict.fromkeys(entries[key].material for key in settings.targets if key in entries)]
    subject = textwrap.shorten(", ".join(names), 40, placeholder="…") or tr(
        "Picked pixels" if settings.picks else "Anomalies"
    )
    label = state.results.unused_label(
        f"{subject} by {'detect' if method == DEFAULT_METHOD else tr(method.label).split(' (')[0]}"
    )
    result, asked = Result(label, state.folders.new(label), settings), state.search_of(settings)
    marks = dict(state.review.marks_of(settings.scene_layer))

    def work(feedback: Feedback) -> Record:
        fill = result.path(FILL) if method.gives_fill else ""
        request, query = asked(feedback)
        scores = result.path(SCORES) if len(query.materials) > 1 else ""
        outputs = Outputs(result.path(SCORE), fill, report=result.path(REPORT), scores=scores)
        record = search(request, query, method, outputs, feedback.part(0, 0.9), settings.false_alarm_rate)
        write_reviewed(record, marks, result.folder / DETECTIONS, feedback.part(0.9, 1))
        return record

    def done(record: Record) -> None:
        result.record = record
        layers = [
            (FILL, tr("Fill"), fill_style("")),
            (SCORE, tr("Score"), lambda layer: show_score(layer, record.findings[0].tail, record.threshold)),
            (DETECTIONS, tr("Detections"), detections_style("")),
        ]
        _add(state, result, layers if method.gives_fill else layers[1:])

    state.tasks.start("run", label, _deleting_folder_on_failure(result, work), done)


def start_map(state: State) -> None:
    label, request = state.results.unused_label(tr("Mineral map")), state.open_scene.request
    if request is None:
        return
    result = Result(label, state.folders.new(label), state.settings, is_map=True)

    def work(feedback: Feedback) -> list[tuple[str, str, Style]]:
        first, iron, inventory, report = map(result.path, (MATERIALS, IRON_MAP, INVENTORY, REPORT))
        map_scene(
            request, ReferenceLibrary(), MapOutputs(first, iron=iron, inventory=inventory, report=report), feedback
        )
        return [
            (IRON_MAP, tr("Iron minerals"), materials_style(iron)),
            (MATERIALS, tr("Materials"), materials_style(first)),
        ]

    state.tasks.start(
        "map", label, _deleting_folder_on_failure(result, work), lambda layers: _add(state, result, layers)
    )


def _deleting_folder_on_failure(result: Result, work: Work) -> Work:
    """Return the work wrapped so that a run that fails or is cancelled leaves no folder."""

    def run(feedback: Feedback) -> Any:
        try:
            return work(feedback)
        except BaseException:
            shutil.rmtree(result.folder, ignore_errors=True)
            raise

    return run


def _add(state: State, result: Result, layers: Sequence[tuple[str, str, Style]]) -> None:
    """Add a finished run to the history, and its layers to the project as a group.

    `layers` are each one's file, title and style, from the bottom up. Fill and iron start hidden.
    """
    show_only(state, None)
    group = state.project.layerTreeRoot().insertGroup(0, result.label)
    for name, title, style in layers:
        layer = add_layer(
            state, result.path(name), f"{title}: {result.label}", style, group, name not in (FILL, IRON_MAP)
        )
        state.project.layerTreeRoot().findLayer(layer).setExpanded(name in (DETECTIONS, MATERIALS))
        result.layers[name] = layer.id()
    group.setExpanded(True)
    state.results.add(result)
    state.results.bring_to_project()  # In case the project was first saved meanwhile.
