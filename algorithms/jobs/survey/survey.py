"""A survey from start to end: find the scenes, run those that are not finished, and collect the results."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.libraries.reference import ReferenceLibrary
from ...formats.outputs.lock import locked
from ...formats.outputs.vectors import check_vector_output
from ...limits import Budget
from ...numerics.detectors.method import Method
from ...numerics.evaluation.threshold import FALSE_ALARM_RATE, check_rate
from ..run import Run
from ..search.detections import LAYER
from ..search.query import TargetRequest, read_query
from .collecting import collect_detections
from .finding import find_scenes
from .naming import name_results
from .plan import SCORE, MapPlan, Plan, SearchPlan
from .records import RECORDS, Outcome, StoredResult, read_results
from .running import run_here, run_on_cluster
from .summary import users_columns, write_summary
from .task import Task


@dataclass(frozen=True)
class Survey:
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
        """Scenes that have a result, from this run or an earlier one."""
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
    budget: Budget | None = None,
    quantity: str = "",
) -> Survey:
    """`scenes` are files, folders or patterns."""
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
    return _carry_out(SearchPlan(query, method, rate, quantity), found, output, feedback, settings, scheduler, budget)


def map_scenes(
    scenes: Sequence[str],
    reference: ReferenceLibrary,
    output: str,
    feedback: Feedback,
    *,
    scheduler: str = "",
    budget: Budget | None = None,
    quantity: str = "",
) -> Survey:
    """The maps, inventory and report of each scene."""
    return _carry_out(MapPlan(reference, quantity), find_scenes(scenes), output, feedback, {}, scheduler, budget)


def _carry_out(
    plan: Plan,
    scenes: list[str],
    output: str,
    feedback: Feedback,
    settings: dict[str, Any],
    scheduler: str,
    budget: Budget | None,
) -> Survey:
    folder = Path(output).absolute()
    summary, detections = folder / "summary.csv", str(folder / "detections.gpkg") if SCORE in plan.endings else ""
    with _holding(folder), Run("survey", [detections, str(summary)], feedback, **settings) as run:
        run.staging.protect([*plan.files, *scenes])
        if detections:
            check_vector_output(run.staging, detections, LAYER)
        users_columns(summary)
        earlier = read_results(folder, plan)
        names = name_results(scenes, plan, folder, earlier)
        tasks = [Task(scene, name, folder, plan, budget or Budget()) for scene, name in zip(scenes, names)]
        outcomes = _run(tasks, earlier, scheduler, feedback.part(0, 0.97))
        if all(outcome.error for outcome in outcomes) and earlier and Path(detections or summary).exists():
            feedback.warn("Every scene failed, so the folder's earlier results are left as they were.")
        else:
            results = read_results(folder, plan)
            results = {name: results[name] for name in [*names, *results] if name in results}
            if detections:
                searches = {name: result for name, result in results.items() if result.main_file.endswith(SCORE)}
                collect_detections(run, Path(detections), searches)
            write_summary(run.staging.path(str(summary)), outcomes, plan.search, results, users_columns(summary))
    return Survey(outcomes, detections, str(summary))


@contextmanager
def _holding(folder: Path) -> Iterator[None]:
    """For this run alone. It leaves no trace in a folder where nothing was finished."""
    records = folder / RECORDS
    with ExitStack() as stack:
        try:
            records.mkdir(parents=True, exist_ok=True)
            busy = f"Another survey is running in {folder}. Wait for it, or choose another folder."
            stack.enter_context(locked(records / "lock", busy))
        except OSError as error:
            raise HyperSiftError(f"{folder} cannot be written: {error.strerror}. Choose another folder.") from None
        try:
            yield
        finally:
            if os.listdir(records) == ["lock"]:
                shutil.rmtree(records, ignore_errors=True)


def _run(tasks: list[Task], earlier: dict[str, StoredResult], scheduler: str, feedback: Feedback) -> list[Outcome]:
    outcomes = {
        task.name: replace(earlier[task.name].outcome, scene=task.scene, skipped=True)
        for task in tasks
        if task.name in earlier and earlier[task.name].still_holds(task.scene, task.plan.search)
    }
    if outcomes:
        feedback.note(f"{len(outcomes)} of {len(tasks)} scenes are finished with these settings, and are skipped.")
    todo = [task for task in tasks if task.name not in outcomes]
    for outcome in run_on_cluster(todo, scheduler, feedback) if scheduler and todo else run_here(todo, feedback):
        outcomes[outcome.name] = outcome
        for warning in outcome.warnings:
            feedback.warn(f"{outcome.name}: {warning}")
        if outcome.error:
            feedback.warn(f"{outcome.name} failed: {outcome.error}")
        else:
            feedback.note(f"{outcome.name}: {outcome.verdict}")
    return [outcomes[task.name] for task in tasks]
