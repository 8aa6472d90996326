"""A survey from start to end: find the scenes, run those that are not finished, and collect the results."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...errors import DiskFull
from ...feedback import Feedback, listed
from ...formats.libraries.reference_library import ReferenceLibrary
from ...formats.outputs.database import LAYER
from ...formats.outputs.lock import locked
from ...formats.outputs.vectors import check_vector_output
from ...formats.paths import file_identity, is_same_file
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.single_band import SingleBand
from ...numerics.detectors.method import Method
from ...numerics.evaluation.threshold import FALSE_ALARM_RATE, check_rate
from ...numerics.unmixing.mixing_model import SHADED
from ..run import Run
from ..search.query import TargetRequest, read_query
from ..unmixing.scene_unmixing import check_count_is_used
from .execution import run_locally, run_on_cluster
from .merged_detections import DetectionOwners, collect_detections
from .migration import delete_old_lists, read_results
from .plan import SCORE, MapPlan, Plan, SearchPlan, SearchSignature, UnmixPlan
from .records import DETECTIONS, RECORDS, SUMMARY, Outcome, StoredResult
from .result_names import name_results
from .scene_discovery import DiscoveredScenes, find_scenes
from .scene_identity import scene_ids
from .summary import SummaryTable, summary_rows
from .task import Task


@dataclass(frozen=True)
class Survey:
    """This is a finished survey: each scene's outcome, and the paths of the detections and the summary."""

    outcomes: list[Outcome]
    detections: str
    summary: str

    @property
    def failed(self) -> int:
        return sum(bool(outcome.error) for outcome in self.outcomes)

    @property
    def confirmed(self) -> int:
        return sum(outcome.confirmed or 0 for outcome in self.outcomes)

    @property
    def done(self) -> int:
        """Return the number of scenes that have a result, from this run or an earlier one."""
        return len(self.outcomes) - self.failed


def survey(
    scenes: Sequence[str],
    request: TargetRequest,
    method: Method,
    output: str,
    feedback: Feedback,
    *,
    rate: float = FALSE_ALARM_RATE,
    scheduler: str = "",
    options: SceneRequest | None = None,
) -> Survey:
    """Search the `scenes`, which are files, folders or patterns. Each is opened as the `options` say."""
    check_rate(rate)
    found, query = find_scenes(scenes), read_query(request, feedback)
    if method.needs_target:
        query.check_has_target()
    settings = {
        **vars(request),
        **method.settings,
        "scenes": list(scenes)[:100],
        "method": method.name,
        "false_alarm_rate": rate,
    }
    return _run_survey(
        SearchPlan(query, method, rate, _options_for_all_scenes(options)), found, output, feedback, settings, scheduler
    )


def map_scenes(
    scenes: Sequence[str],
    reference: ReferenceLibrary,
    output: str,
    feedback: Feedback,
    *,
    scheduler: str = "",
    options: SceneRequest | None = None,
) -> Survey:
    """Write the maps, inventory and report of each scene."""
    return _run_survey(
        MapPlan(reference, _options_for_all_scenes(options)), find_scenes(scenes), output, feedback, {}, scheduler
    )


def unmix_scenes(
    scenes: Sequence[str],
    request: TargetRequest,
    output: str,
    feedback: Feedback,
    *,
    model: str = SHADED,
    count: int | None = None,
    scheduler: str = "",
    options: SceneRequest | None = None,
) -> Survey:
    """Write the fractions, residual, inventory and report of each scene."""
    found, query = find_scenes(scenes), read_query(request, feedback)
    check_count_is_used(query, count)
    if query.is_empty and len(found.scenes) > 1:
        feedback.note("Each scene is unmixed into its own endmembers. To compare scenes, give one library for all.")
    plan = UnmixPlan(query, model, count, _options_for_all_scenes(options))
    return _run_survey(plan, found, output, feedback, {}, scheduler)


def _options_for_all_scenes(options: SceneRequest | None) -> SceneRequest:
    """Return the options for every scene. A mask that cannot be read is refused now, and not in each."""
    options = options or SceneRequest("")
    if options.mask:
        with SingleBand(options.mask):
            options = replace(options, mask=replace(options.mask, path=os.path.abspath(options.mask.path)))
    return replace(options, mask_may_miss=True)


def _run_survey(
    plan: Plan,
    found: DiscoveredScenes,
    output: str,
    feedback: Feedback,
    settings: dict[str, Any],
    scheduler: str,
) -> Survey:
    folder = Path(output).absolute()
    summary, detections = folder / SUMMARY, str(folder / DETECTIONS) if SCORE in plan.endings else ""
    busy = f"Another survey is running in {folder}. Wait for it, or choose another folder."
    with locked(folder / RECORDS, folder, busy):
        with Run("survey", [detections, str(summary)], feedback, mask=plan.options.mask, **settings) as run:
            run.staging.protect([*plan.files, *found.scenes])
            if detections:
                check_vector_output(run.staging, detections, LAYER)
            earlier = read_results(folder, plan, SummaryTable(summary).names)
            found = _without_results(found, earlier, plan.options.mask)
            _tell_what_is_left_out(found, feedback)
            tasks, earlier = _tasks(found.scenes, plan, folder, earlier)
            outcomes = _run(tasks, earlier, scheduler, feedback.part(0, 0.97))
            if full := next((outcome for outcome in outcomes if outcome.is_disk_full), None):
                raise DiskFull(f"{full.error} The finished scenes are kept, and the next run will collect them.")
            results = read_results(folder, plan, earlier)
            if earlier and summary.exists() and not any(map(os.path.exists, found.scenes)):
                feedback.warn("Every scene failed, so the folder's earlier results are left as they were.")
                return Survey(outcomes, detections, str(summary))
            results = {name: results[name] for name in [*(task.name for task in tasks), *results] if name in results}
            if detections:
                searches = {name: result for name, result in results.items() if result.main_file.endswith(SCORE)}
                collect_detections(run, Path(detections), searches)
            rows = list(summary_rows(outcomes, plan.search, results, found))
            SummaryTable(summary).write(run.staging.path(str(summary)), rows)
        if detections:
            delete_old_lists(folder, results)
    return Survey(outcomes, detections, str(summary))


def _without_results(
    found: DiscoveredScenes, earlier: dict[str, StoredResult], mask: SceneRequest | None
) -> DiscoveredScenes:
    """Return the scenes without the mask, and without any score that was taken for one since its record is lost."""
    own = {file_identity(result.folder / result.main_file) for result in earlier.values()}
    for scene in (scene for scene in found.scenes if mask and is_same_file(scene, mask.path)):
        found.leave_out(scene, "It is the MASK.", False)
    return replace(
        found, scenes=[each for each in found.scenes if file_identity(each) not in own and each not in found.left_out]
    )


def _tell_what_is_left_out(found: DiscoveredScenes, feedback: Feedback) -> None:
    if found.doubtful:
        names = listed([Path(path).name for path in found.doubtful])
        feedback.warn(f"These may be scenes, and are not searched: {names}. {SUMMARY} says why.")
    if count := len(found.left_out) - len(found.doubtful):
        feedback.note(f"{count:,} other file{'s are' if count > 1 else ' is'} left out. {SUMMARY} says why.")


def _tasks(
    scenes: list[str], plan: Plan, folder: Path, earlier: dict[str, StoredResult]
) -> tuple[list[Task], dict[str, StoredResult]]:
    """Return a task for each scene, and the earlier results, whose records are brought up to where their scenes lie."""
    ids, scene_of = scene_ids(scenes, earlier)
    known = {
        name: result.moved_to(scene, ids[scene]) if (scene := scene_of.get(result.scene_id)) else result
        for name, result in earlier.items()
    }
    names, turn = name_results(ids, plan, folder, known), 1 + max((each.turn for each in known.values()), default=0)
    listing, tasks = DetectionOwners(known), []
    for scene, name in zip(scenes, names):
        before = known.get(name)
        if before and listing.is_overtaken(name):
            known[name] = replace(before, turn=turn)
        renamed = _renamed(before, plan.search) if before else {}
        tasks.append(Task(scene, name, folder, plan, ids[scene], turn, renamed))
    for name, result in known.items():
        if result != earlier[name]:
            result.save()
    return tasks, known


def _renamed(before: StoredResult, search: SearchSignature) -> dict[str, str]:
    """Return the search's name for each material, by every name that the earlier result had for it."""
    names = {**before.renamed, **{material.casefold(): material for material in before.search.materials}}
    pairs = ((old, before.search.counterpart(material, search)) for old, material in names.items())
    return {old: new for old, new in pairs if new is not None}


def _run(tasks: list[Task], earlier: dict[str, StoredResult], scheduler: str, feedback: Feedback) -> list[Outcome]:
    outcomes = {
        task.name: replace(earlier[task.name].outcome, scene=task.scene, skipped=True)
        for task in tasks
        if task.name in earlier and earlier[task.name].still_holds(task.scene, task.plan.search)
    }
    if outcomes:
        feedback.note(f"{len(outcomes)} of {len(tasks)} scenes are finished with these settings, and are skipped.")
    todo = [task for task in tasks if task.name not in outcomes]
    for outcome in run_on_cluster(todo, scheduler, feedback) if scheduler and todo else run_locally(todo, feedback):
        outcomes[outcome.name] = outcome
        for warning in outcome.warnings:
            feedback.warn(f"{outcome.name}: {warning}")
        if outcome.error:
            feedback.warn(f"{outcome.name} failed: {outcome.error}")
        else:
            for line in outcome.verdict.splitlines():
                feedback.note(f"{outcome.name}: {line}")
    return [outcomes[task.name] for task in tasks]
