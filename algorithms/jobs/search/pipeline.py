"""The one way from a scene and materials to a record: a fitted method, scores, regions, detections."""

from __future__ import annotations

from dataclasses import astuple, replace
from functools import partial

from ...feedback import Feedback
from ...formats.scenes.request import SceneRequest
from ...numerics.detectors import DEFAULT_METHOD
from ...numerics.detectors.detect import Detector
from ...numerics.detectors.method import Method
from ...numerics.evaluation.threshold import FALSE_ALARM_RATE, Tail, check_rate
from ...numerics.naming.judging import CONFIRMED
from ..run import Run
from .checking import Checker
from .competing import with_rivals
from .dictionary import prepare
from .findings import find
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
        dictionary = prepare(run, request, query, method.needs_target, may_bin=True)
        needs_rivals = method.needs_target and (rate is not None or method == DEFAULT_METHOD)
        scene, targets = dictionary.scene, with_rivals(dictionary, query) if needs_rivals else dictionary.targets
        outputs.check(run, scene, len(targets))
        scorer = method.scorer(scene, targets, feedback.part(0, 0.45))
        run.record_solutions(scorer.summaries)
        maps = score_maps(scene, method, scorer, len(targets), feedback.part(0.45, 0.75))
        run.report_losses()
        record = Record(scene, targets, method, run.settings, feedback.log, feedback.warned, maps, scorer.summaries)
        if rate is not None:
            record = replace(record, checker=_checker(record, scorer.detector, feedback.part(0.75, 0.8)))
            tails = [Tail.of(each.score, feedback.muted()) for each in maps]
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
    if not (rivals := targets[0].rivals):
        return None
    detector = detector or Detector.of(scene, targets, feedback.muted())
    return Checker(scene, targets, rivals, detector, maps)


def _found(record: Record, tails: list[Tail], thresholds: list[float], feedback: Feedback) -> Record:
    checker, findings = record.checker, []
    for place, (target, part) in enumerate(feedback.each(record.targets)):
        check = partial(checker.checks, place) if checker else None
        found = find(
            target.name, record.maps[place].score, record.scene.grid, tails[place], thresholds[place], part, check=check
        )
        if checker and not found.having(CONFIRMED):
            found = replace(found, least_fill=checker.least_fill(place))
        elif checker and (evidence := checker.detector.widespread.get(place)):
            found = replace(found, cover=evidence.share)
        findings.append(found)
    return replace(record, findings=findings)
