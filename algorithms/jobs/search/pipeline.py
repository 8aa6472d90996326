"""The one way from a scene and materials to a record: background, scores, regions, verification."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, replace
from functools import partial

from ...feedback import Feedback
from ...formats.scenes.request import SceneRequest
from ...numerics.background.background_model import BackgroundModel
from ...numerics.cubes.blas import single_threaded_blas
from ...numerics.cubes.threads import in_parallel, run_both
from ...numerics.detectors.method import Method
from ...numerics.detectors.widespread import with_widespread
from ...numerics.evaluation.threshold import FALSE_ALARM_RATE, Tail, check_rate
from ...numerics.verification.scene_verifiers import SceneVerifiers
from ..run import Run
from .checker import Checker
from .dictionary import Dictionary, prepare
from .findings import Findings, completed, find
from .outputs import Outputs
from .query import Query
from .record import Record
from .scene_claims import claims_of
from .score_maps import score_maps


def search(
    request: SceneRequest,
    query: Query,
    method: Method,
    outputs: Outputs,
    feedback: Feedback,
    rate: float | None = FALSE_ALARM_RATE,
) -> Record:
    """Search the scene, write the outputs and return the record. With no `rate` it stops at the scores."""
    if rate is not None:
        check_rate(rate)
    if not (method.needs_target or query.is_empty):
        feedback.warn(f"{method.label} takes no target, so TARGETS, LIBRARY and SAMPLES only limit its bands.")
    settings = {**method.settings, "method": method.name, "false_alarm_rate": rate}
    with Run(method.name, astuple(outputs), feedback, request, query.request, **settings) as run:
        with single_threaded_blas():  # On small matrices, its threads only wait for each other.
            dictionary = prepare(run, request, query, method.needs_target, may_bin=True, may_repair=method.repairs)
        outputs.check(run, dictionary.scene, len(dictionary.targets))
        method.check(dictionary.targets, feedback)
        record, chance = _scored(run, dictionary, query, method, rate, feedback.part(0, 0.75))
        if rate is not None:
            threads = record.scene.budget.threads
            tails = list(in_parallel(lambda each: Tail.of(each.score, feedback.muted()), record.maps, threads))
            thresholds = [chance.get(index, tail).threshold(rate) for index, tail in enumerate(tails)]
            record = _found(record, tails, thresholds, feedback.part(0.75, 0.9))
            run.record(threshold_used=record.threshold)
            feedback.note(record.verdict)
        outputs.write(run, record, feedback.part(0.9, 1))
    return record


def at_threshold(record: Record, threshold: float, outputs: Outputs, feedback: Feedback) -> Record:
    """Return the same search, with the detections above another threshold."""
    settings = {**record.settings, "false_alarm_rate": None, "threshold_used": threshold}
    with Run(record.method.name, astuple(outputs), feedback, **settings) as run:
        tails = [findings.tail for findings in record.findings]
        thresholds = [threshold + (findings.threshold - record.threshold) for findings in record.findings]
        record = _found(replace(record, settings=run.settings), tails, thresholds, feedback.part(0, 0.8))
        outputs.write(run, record, feedback.part(0.8, 1))
    return record


def _scored(
    run: Run, dictionary: Dictionary, query: Query, method: Method, rate: float | None, feedback: Feedback
) -> tuple[Record, dict[int, Tail]]:
    """Return the record without findings, and the tails of chance that the scores themselves would not show."""
    scene, targets, threads = dictionary.scene, dictionary.targets, dictionary.scene.budget.threads
    centres = scene.wavelengths.centres if scene.wavelengths else None
    needs_claims = method.needs_target and (rate is not None or method.finds_widespread)
    background, claims = run_both(
        lambda: method.background(scene, feedback.part(0, 0.3), centres),
        lambda: claims_of(dictionary, query, feedback) if needs_claims else [],
        threads,
    )
    scorer = method.fit(scene, background, targets, feedback.part(0.3, 0.6))
    run.record_solutions(scorer.summaries)
    if claims:
        background = background or BackgroundModel.of(scene, feedback.part(0.6, 0.6), centres)
        shared = SceneVerifiers(background, claims[0].rivals, scene.description.needs_denoising)
        verifiers = list(in_parallel(shared.of, claims, threads))
        if method.finds_widespread:
            scorer = with_widespread(scorer, background, [verifier.presence for verifier in verifiers])
    maps = score_maps(scene, method, scorer, len(targets), feedback.part(0.6, 1))
    run.report_losses()
    checker = Checker(scene, shared, verifiers, scorer, maps, rate) if claims and rate else None
    record = Record(scene, targets, method, run.settings, feedback.log, feedback.warned, maps, scorer.summaries)
    return replace(record, checker=checker), dict(scorer.chance)


def _found(record: Record, tails: list[Tail], thresholds: list[float], feedback: Feedback) -> Record:
    checker, grid = record.checker, record.scene.grid

    def found() -> Iterator[Findings]:
        for index, (target, part) in enumerate(feedback.each(record.targets)):
            check = partial(checker.checks, index) if checker else None
            yield find(target.name, record.maps[index].score, grid, tails[index], thresholds[index], part, check=check)

    findings = found()
    if checker:  # One target is completed while the next is found.
        findings = in_parallel(lambda pair: completed(checker, *pair), enumerate(findings), record.scene.budget.threads)
    return replace(record, findings=list(findings))
