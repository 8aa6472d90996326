"""Scores against ground truth."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Callable

import numpy as np

from ...errors import HyperSiftError, scipy
from ...feedback import Feedback
from ...formats.geo.features import Features, RasterisedFeatures
from ...formats.geo.grid import Grid
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.single_band import SingleBand, aligned, band_names
from ...formats.text.encodings import write_csv
from ...numerics.cubes.blocks import Window
from ...numerics.evaluation.roc import Roc
from ...numerics.evaluation.threshold import FALSE_ALARM_RATE, check_rate
from ...reports.charts import Line, line_chart
from ...reports.page import Page
from ..run import Run

Truth = Callable[[Window], tuple[np.ndarray, np.ndarray]]  # Which pixels are targets, and which are known.
_MOST_GUARD = 100


def evaluate(
    scores: Sequence[SceneRequest],
    truth: SceneRequest | Features | None,
    feedback: Feedback,
    *,
    guard: int = 0,
    rate: float = FALSE_ALARM_RATE,
    over_all_pixels: bool = False,
    names: Sequence[str] = (),
    curves: str = "",
    report: str = "",
) -> list[Roc]:
    """Return each score's ROC curve against the truth, and write the curves and the report if asked."""
    check_rate(rate)
    if not scores or not truth:
        raise HyperSiftError(
            "Evaluating needs SCORES and a truth. Give at least one score, and TRUTH or TRUTH_FEATURES."
        )
    if not 0 <= guard <= _MOST_GUARD:
        raise HyperSiftError(f"GUARD is a number of pixels from 0 to {_MOST_GUARD}, not {guard}.")
    names = list(names or [Path(score.path).stem for score in scores])
    names = [f"{name} ({index + 1})" if names.count(name) > 1 else name for index, name in enumerate(names)]
    settings = {
        "scores": [score.path for score in scores],
        "truth": truth if isinstance(truth, Features) else truth.path,
        "guard": guard,
        "false_alarm_rate": rate,
        "pfa_over_all_pixels": over_all_pixels,
    }
    with Run("evaluate", [curves, report], feedback, **settings) as run:
        rocs = []
        for name, (request, part) in zip(names, feedback.each(scores)):
            with ExitStack() as stack:
                score = stack.enter_context(SingleBand(request))
                run.staging.protect(score.source.files)
                rocs.append(_roc(score, _truth(truth, score.grid, run, stack), guard, over_all_pixels, part))
            feedback.note(
                f"{name}: AUC {rocs[-1].auc:.4f}, Pd {rocs[-1].pd_at(rate):.3f} at a false-alarm rate of {rate:g}."
            )
        if curves:
            write_csv(
                run.staging.path(curves),
                [("score", "threshold", "pfa", "pd"), *(row for item in zip(names, rocs) for row in curve_rows(*item))],
            )
        if report:
            run.write_report(_page(names, rocs, rate), report)
    return rocs


def evaluate_bands(path: str, truth: SceneRequest | Features, feedback: Feedback) -> list[tuple[str, Roc]]:
    """Return the name and the ROC curve of each band in a raster that has one score for each material."""
    with SingleBand(path, of_many=True) as first, Run("evaluate", [], feedback) as run, ExitStack() as stack:
        curves, known = [], _truth(truth, first.grid, run, stack)
        for band, (name, part) in enumerate(feedback.each(band_names(path))):
            with SingleBand(path, of_many=True, band=band) as score:
                curves.append((name, _roc(score, known, 0, False, part)))
    return curves


def evaluate_image(score: np.ndarray, grid: Grid, truth: SceneRequest | Features, feedback: Feedback) -> Roc:
    """Return the ROC curve of a score that is in memory, with NaN where it has no data."""
    with Run("evaluate", [], feedback) as run, ExitStack() as stack:
        targets, known = _truth(truth, grid, run, stack)(Window(0, 0, *score.shape))
    usable = known & np.isfinite(score)
    return Roc.of(score[usable & targets], [score[usable & ~targets]], False)


def curve_rows(label: object, roc: Roc) -> Iterator[tuple[object, ...]]:
    return ((label, *corner) for corner in zip(roc.thresholds.tolist(), roc.pfa.tolist(), roc.pd.tolist()))


def plotted_pfa(roc: Roc) -> np.ndarray:
    """Return the false-alarm rates for a logarithmic axis, on which no false alarm at all is drawn as half of one."""
    return np.maximum(roc.pfa, 0.5 / roc.false_alarms[-1])


def roc_chart(labels: Sequence[str], rocs: Sequence[Roc], rate: float) -> str:
    """Return the curves from a Pd of 0 to 1, with a line at the false-alarm rate that was asked for."""
    lines = [Line(f"{label} (AUC {roc.auc:.4f})", plotted_pfa(roc), roc.pd) for label, roc in zip(labels, rocs)]
    lines.append(Line(f"The rate asked for ({rate:g})", np.array([rate, rate]), np.array([0.0, 1.0]), True, "#777777"))
    return line_chart(lines, "False-alarm rate", "Probability of detection", log_x=True)


def _truth(truth: SceneRequest | Features, grid: Grid, run: Run, stack: ExitStack) -> Truth:
    if isinstance(truth, Features):
        shapes = RasterisedFeatures(truth, grid)
        return lambda window: (shapes.mask(window), np.ones(window[2:], bool))
    given = stack.enter_context(SingleBand(truth, is_truth=True))
    run.staging.protect(given.source.files)
    image = stack.enter_context(aligned(given, grid, run.scratch("truth.tif")))

    def read(window: Window) -> tuple[np.ndarray, np.ndarray]:
        block = image.read(window)
        return block.values[..., 0] != 0, block.valid

    return read


def _roc(score: SingleBand, truth: Truth, guard: int, over_all_pixels: bool, feedback: Feedback) -> Roc:
    def split(window: Window) -> tuple[np.ndarray, np.ndarray]:
        block, around = score.read(window), window.grown(guard, score.shape)
        targets, known = truth(around)
        near = scipy("ndimage").maximum_filter(targets, 2 * guard + 1) if guard else targets
        inside = window.within(around).slices
        usable = block.valid & known[inside]
        return block.values[usable & targets[inside], 0], block.values[usable & ~near[inside], 0]

    targets = np.concatenate([targets for targets, _ in score.scan(split, feedback.part(0, 0.5))])
    return Roc.of(targets, (background for _, background in score.scan(split, feedback.part(0.5, 1))), over_all_pixels)


def _page(names: list[str], rocs: list[Roc], rate: float) -> Page:
    best, roc = max(zip(names, rocs), key=lambda item: (item[1].pd_at(rate), item[1].auc))
    page = Page(
        "Scores against the truth",
        f"{best} finds {roc.pd_at(rate):.1%} of the target pixels at a false-alarm rate of {rate:g}"
        + (", the most of these." if len(rocs) > 1 else "."),
    )
    rows = [
        (name, roc.auc, roc.pd_at(rate), int(roc.hits[-1]), int(roc.false_alarms[-1])) for name, roc in zip(names, rocs)
    ]
    page.table(("Score", "AUC", f"Pd at {rate:g}", "Target pixels", "Background pixels"), rows)
    page.heading("ROC")
    page.figure(
        roc_chart(names, rocs, rate),
        "The share of the target pixels that each score finds, against that of the background which it lets through. "
        "Higher and further left is better. The left edge stands for no false alarm at all.",
    )
    return page
