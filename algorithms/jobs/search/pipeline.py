"""The one way from a scene and materials to a record: a fitted method, scores, regions, detections."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, replace
from functools import partial

from ...feedback import Feedback
from ...formats.scenes.request import SceneRequest
from ...numerics.cubes.blas import single_threaded_blas
from ...numerics.cubes.threads import in_parallel
from ...numerics.detectors import DEFAULT_METHOD
from ...numerics.detectors.detect import Detector
from ...numerics.detectors.method import Method
from ...numerics.evaluation.threshold import FALSE_ALARM_RATE, Tail, check_rate
from ...numerics.naming.judging import CONFIRMED
from ..run import Run
from .checking import Checker
from .competing import with_rivals
from .dictionary import prepare
from .findings import Findings, find
from .maps import score_maps
from .outputs import Outputs
from .query import Query
from .record import Record


def search(
    request: SceneRequest,
    query: Query,
    method: Method,
    outputs: Outputs,
    feedback: Feedback,
    rate: float | None = FALSE_ALARM_RATE,
) -> Record:
    """With no `rate` it stops at the scores, and the record has no detections."""
    if rate is not None:
        check_rate(rate)
    if not (method.needs_target or query.is_empty):
        feedback.warn(f"{method.label} takes no target, so TARGETS, LIBRARY and SAMPLES only limit its bands.")
    settings = {**method.settings, "method": method.name, "false_alarm_rate": rate}
    with Run(method.name, astuple(outputs), feedback, request, query.request, **settings) as run:
        needs_rivals = method.needs_target and (rate is not None or method == DEFAULT_METHOD)
        with single_threaded_blas():  # On small matrices, its threads only wait for each other.
            dictionary = prepare(run, request, query, method.needs_target, may_bin=True)
            scene, targets = dictionary.scene, with_rivals(dictionary, query) if needs_rivals else dictionary.targets
        outputs.check(run, scene, len(targets))
        scorer = method.scorer(scene, targets, feedback.part(0, 0.45))
        run.record_solutions(scorer.summaries)
        maps = score_maps(scene, method, scorer, len(targets), feedback.part(0.45, 0.75))
        run.report_losses()
        record = Record(scene, targets, method, run.settings, feedback.log, feedback.warned, maps, scorer.summaries)
        if rate is not None:
            record = replace(record, checker=_checker(record, scorer.detector, feedback.part(0.75, 0.8)))
            tails = list(in_parallel(lambda each: Tail.of(each.score, feedback.muted()), maps, scene.budget.threads))
            # A widespread target is the scene's background, so only its contrast can say where chance ends.
            chance = (
                {place: scorer.detector.tails[place] for place in scorer.detector.widespread} if scorer.detector else {}
            )
            thresholds = [chance.get(place, tail).threshold(rate) for place, tail in enumerate(tails)]
            record = _found(record, tails, thresholds, feedback.part(0.8, 0.9))
            run.record(threshold_used=record.threshold)
            feedback.note(record.verdict)
        outputs.write(run, record, feedback.part(0.9, 1))
    return record


def at_threshold(record: Record, threshold: float, outputs: Outputs, feedback: Feedback) -> Record:
    """The same search, with the detections above another threshold."""
    settings = {**record.settings, "false_alarm_rate": None, "threshold_used": threshold}
    with Run(record.method.name, astuple(outputs), feedback, **settings) as run:
        tails = [findings.tail for findings in record.findings]
        thresholds = [threshold + (findings.threshold - record.threshold) for findings in record.findings]
        record = _found(replace(record, settings=run.settings), tails, thresholds, feedback.part(0, 0.8))
        outputs.write(run, record, feedback.part(0.8, 1))
    return record


def _checker(record: Record, detector: Detector | None, feedback: Feedback) -> Checker | None:
    scene, targets, maps = record.scene, record.targets, record.maps if detector else None
    if not detector and targets[0].rivals:
        detector = Detector.of(scene, targets, feedback.muted())
    return Checker(scene, targets, detector.contest, detector, maps) if detector and detector.contest else None


def _found(record: Record, tails: list[Tail], thresholds: list[float], feedback: Feedback) -> Record:
    checker, grid = record.checker, record.scene.grid

    def found() -> Iterator[Findings]:
        for place, (target, part) in enumerate(feedback.each(record.targets)):
            check = partial(checker.checks, place) if checker else None
            yield find(target.name, record.maps[place].score, grid, tails[place], thresholds[place], part, check=check)

    findings = found()
    if checker:  # One target is completed while the next is found.
        findings = in_parallel(
            lambda pair: _completed(checker, *pair), enumerate(findings), record.scene.budget.threads
        )
    return replace(record, findings=list(findings))


def _completed(checker: Checker, place: int, found: Findings) -> Findings:
    """With what could have been missed, or else with how much of the scene a widespread material covers."""
    if not found.having(CONFIRMED):
        return replace(found, least_fill=checker.least_fill(place))
    evidence = checker.detector.widespread.get(place)
    return replace(found, cover=evidence.share) if evidence else found
