"""A survey from start to end: find the scenes, run those that are not finished, and collect the results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...feedback import Feedback
from ...limits import Budget
from ...numerics.detectors.method import Method
from ...numerics.evaluation.threshold import FALSE_ALARM_RATE, check_rate
from ..run import Run
from ..search.query import TargetRequest, read_query
from .collecting import write_all_detections, write_summary
from .finding import find_scenes, name_scenes
from .running import run_here, run_on_cluster
from .task import Outcome, Plan, Task


@dataclass(frozen=True)
class Survey:
    outcomes: list[Outcome]
    detections: str
    summary: str

    @property
    def failed(self) -> int:
        return sum(bool(outcome.error) for outcome in self.outcomes)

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
) -> Survey:
    """`scenes` are files, folders or patterns."""
    check_rate(rate)
    folder = Path(output).absolute()
    paths = find_scenes(scenes, folder)
    query = read_query(request, feedback)
    if method.needs_target:
        query.check_has_target()
    plan = Plan(query, method, rate)
    tasks = [
        Task(path, name, folder, plan, budget or Budget()) for path, name in zip(paths, name_scenes(paths, folder))
    ]
    detections, summary = str(folder / "detections.gpkg"), str(folder / "summary.csv")
    with Run(
        "survey",
        [detections, summary],
        feedback,
        request,
        scenes=list(scenes)[:100],
        method=method.name,
        false_alarm_rate=rate,
    ) as run:
        outcomes = {task.name: outcome for task in tasks if (outcome := task.earlier_outcome())}
        if outcomes:
            feedback.note(
                f"{len(outcomes)} of {len(tasks)} scenes are already finished with these inputs and settings, and are "
                "skipped."
            )
        todo, working = [task for task in tasks if task.name not in outcomes], feedback.part(0, 0.97)
        for outcome in run_on_cluster(todo, scheduler, working) if scheduler and todo else run_here(todo, working):
            outcomes[outcome.name] = outcome
            for warning in outcome.warnings:
                feedback.warn(f"{outcome.name}: {warning}")
            if outcome.error:
                feedback.warn(f"{outcome.name} failed: {outcome.error}")
            else:
                feedback.note(f"{outcome.name}: {outcome.verdict}")
        ordered = [outcomes[task.name] for task in tasks]
        write_all_detections(
            run, detections, [(task, outcome) for task, outcome in zip(tasks, ordered) if not outcome.error]
        )
        write_summary(run.staging.path(summary), ordered)
    return Survey(ordered, detections, summary)
