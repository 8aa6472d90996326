"""The one way from a scene and materials to a record: a fitted method, scores, regions, detections."""

from __future__ import annotations

from dataclasses import astuple, replace

import numpy as np

from ...feedback import Feedback
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.scene import Scene
from ...numerics.cubes.blocks import Window, check_has_pixels
from ...numerics.cubes.scratch import ScratchImage
from ...numerics.detectors.method import Method, Scorer
from ...numerics.evaluation.threshold import FALSE_ALARM_RATE, Tail, check_rate
from ..run import Run
from .dictionary import prepare
from .findings import find
from .outputs import Outputs
from .query import Query
from .record import Maps, Record

_KEPT_SHARE = 0.1  # Of the memory budget. Larger maps go to scratch files.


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
        scene, targets = dictionary.scene, dictionary.targets
        outputs.check(run, scene)
        scorer = method.scorer(scene, targets, feedback.part(0, 0.45))
        run.record_solutions(scorer.summaries)
        maps = _score(scene, method, scorer, len(targets), feedback.part(0.45, 0.85))
        run.report_losses()
        record = Record(scene, targets, method, run.settings, feedback.log, feedback.warned, maps, scorer.summaries)
        if rate is not None:
            tails = [Tail.of(each.score, feedback.muted()) for each in maps]
            record = _found(record, tails, [tail.threshold(rate) for tail in tails], feedback.part(0.85, 0.9))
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


def _score(scene: Scene, method: Method, scorer: Scorer, count: int, feedback: Feedback) -> list[Maps]:
    def blank() -> ScratchImage:
        return ScratchImage(scene.shape, scene.budget, scene.budget.share(_KEPT_SHARE / 2 / count))

    maps = [Maps(blank(), blank() if method.gives_fill else None) for _ in range(count)]

    def work(window: Window) -> int:
        scores = scorer.score(window)
        for (score_map, fill_map), (score, fill) in zip(maps, scores):
            score_map.write(window, score)
            if fill_map and fill is not None:
                fill_map.write(window, fill)
        return np.count_nonzero(~np.isnan(scores[0].score))

    check_has_pixels(sum(scene.scan(work, feedback)))
    return maps


def _found(record: Record, tails: list[Tail], thresholds: list[float], feedback: Feedback) -> Record:
    findings = [
        find(target.name, maps.score, record.scene.grid, tail, threshold, part)
        for (target, part), maps, tail, threshold in zip(feedback.each(record.targets), record.maps, tails, thresholds)
    ]
    return replace(record, findings=findings)
