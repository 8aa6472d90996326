"""The one way from a scene and materials to a record: background, scores, regions, verification."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, replace
from typing import NamedTuple

from ...feedback import Feedback
from ...formats.scenes.request import SceneRequest
from ...numerics.amounts.ground_fill import GroundFill
from ...numerics.background.background_model import BackgroundModel
from ...numerics.cubes.blas import single_threaded_blas
from ...numerics.cubes.threads import in_parallel, run_both
from ...numerics.decomposition.model import SolverSummary
from ...numerics.detectors.method import Method
from ...numerics.detectors.widespread import with_widespread
from ...numerics.evaluation.threshold import FALSE_ALARM_RATE, Tail, check_rate
from ...numerics.identification.presence import PRESENCE
from ...numerics.verification.scene_verifiers import SceneVerifiers
from ..repair.scene_repair import repaired
from ..run import Run
from .checker import Checker
from .dictionary import Dictionary, by_bands, on_all_bands, opened_for, record_dictionary, without_targets
from .findings import Findings, completed, find
from .outputs import Outputs
from .query import Query
from .record import Record
from .scene_claims import claims_of
from .score_maps import Maps, score_maps


class _Scored(NamedTuple):
    """This is what scoring made for one target. `chance` is its scores' tail, where they would not show it."""

    maps: Maps
    summary: SolverSummary | None
    chance: Tail | None
    checker: Checker | None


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
            whole = _prepared(run, request, query, method)
        outputs.check(run, whole.scene, len(whole.targets))
        method.check(whole.targets, feedback)
        scored: dict[int, _Scored] = {}
        for (positions, dictionary), part in feedback.part(0, 0.75).each(list(by_bands(whole).items())):
            scored.update(zip(positions, _scored(run, dictionary, query, method, rate, part)))
        maps, solved, chances, checkers = zip(*(scored[index] for index in range(len(scored))))
        run.record_solutions(summaries := list(filter(None, solved)))
        record = Record(whole.scene, whole.targets, method, run.settings, feedback.log, feedback.warned, list(maps))
        record = replace(record, summaries=summaries, checkers=list(filter(None, checkers)))
        if rate is not None:
            threads = record.scene.budget.threads
            tails = list(in_parallel(lambda each: Tail.of(each.score, feedback.muted()), record.maps, threads))
            thresholds = [(chance or tail).threshold(rate) for chance, tail in zip(chances, tails)]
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


def _prepared(run: Run, request: SceneRequest, query: Query, method: Method) -> Dictionary:
    scene = opened_for(run, request, query, may_bin=True)
    if query.is_empty and not method.needs_target:
        return without_targets(scene)
    query.check_has_target()
    if method.repairs:
        scene = repaired(scene, run, request.keeps_faults, denoise=False)
    record_dictionary(run, whole := on_all_bands(scene, query, run.feedback))
    return whole


def _scored(
    run: Run, dictionary: Dictionary, query: Query, method: Method, rate: float | None, feedback: Feedback
) -> list[_Scored]:
    """Score the scene for the targets that share its bands, and return what was made for each."""
    scene, targets, threads = dictionary.scene, dictionary.targets, dictionary.scene.budget.threads
    centres = scene.wavelengths.centres if scene.wavelengths else None
    needs_claims = method.needs_target and (rate is not None or method.finds_widespread)
    background, claims = run_both(
        lambda: method.background(scene, feedback.part(0, 0.3), centres),
        lambda: claims_of(dictionary, query, feedback) if needs_claims else [],
        threads,
    )
    scorer = method.fit(scene, background, targets, feedback.part(0.3, 0.6))
    if claims:
        background = background or BackgroundModel.of(scene, feedback.part(0.6, 0.6), centres)
        shared = SceneVerifiers(background, claims[0].rivals, scene.description.needs_denoising)
        verifiers = list(in_parallel(shared.of, claims, threads))
        presences = [verifier.presence if method.finds_widespread else None for verifier in verifiers]
        fills = [
            GroundFill(presence, shared.pixels, target.atoms, background.spacing)
            if presence and presence.share >= PRESENCE.widespread
            else None
            for presence, target in zip(presences, targets)
        ]
        scorer = with_widespread(scorer, background, presences, fills) if any(presences) else scorer
    maps = score_maps(scene, method, scorer, len(targets), feedback.part(0.6, 1))
    run.using(scene)
    run.report_losses()
    return [
        _Scored(
            maps[index],
            scorer.summaries[index] if scorer.summaries else None,
            scorer.chance.get(index),
            Checker(scene, shared, verifiers[index], scorer, index, maps[index], rate, fills[index])
            if claims and rate
            else None,
        )
        for index in range(len(targets))
    ]


def _found(record: Record, tails: list[Tail], thresholds: list[float], feedback: Feedback) -> Record:
    checkers, grid = record.checkers, record.scene.grid

    def found() -> Iterator[Findings]:
        for index, (target, part) in enumerate(feedback.each(record.targets)):
            check = checkers[index].checks if checkers else None
            yield find(target.name, record.maps[index].score, grid, tails[index], thresholds[index], part, check=check)

    findings = found()
    if checkers:  # One target is completed while the next is found.
        findings = in_parallel(lambda pair: completed(*pair), zip(checkers, findings), record.scene.budget.threads)
    return replace(record, findings=list(findings))
