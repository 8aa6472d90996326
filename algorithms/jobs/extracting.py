"""From a score to ranked detections, and what they amount to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import HyperSiftError
from ..feedback import Feedback
from ..formats.grid import Grid
from ..formats.image import Image
from ..formats.raster_writer import Layout
from ..formats.vector_writer import FIELDS, Detection, VectorWriter, to_detections
from ..numerics.blocks import Window
from ..numerics.regions import Region, find_regions, region_mask
from ..numerics.threshold import FALSE_ALARM_RATE, Tail, check_rate
from .run import Run

_CHANCE_FACTOR = 5  # On real scenes, false alarms reach about this multiple of the rate asked for.
_WHOLE_SCENE_RATE = 0.001  # Times in one scene that the fitted tail would give a peak this high.


@dataclass(frozen=True)
class Findings:
    threshold: float
    tail: Tail
    regions: list[Region]
    grid: Grid

    @cached_property
    def detections(self) -> list[Detection]:
        return to_detections(self.regions, self.grid)

    @property
    def pixels(self) -> int:
        return sum(region.pixels for region in self.regions)

    @property
    def by_chance(self) -> float:
        """How many pixels the background alone should put above the threshold."""
        return min(self.tail.rate_above(self.threshold) * self.tail.pixels, max(self.pixels, 1))

    @property
    def has_target(self) -> bool:
        many = self.pixels > _CHANCE_FACTOR * self.by_chance + 5
        return bool(self.regions) and (
            many or self.tail.rate_above(self.regions[0].peak) * self.tail.pixels < _WHOLE_SCENE_RATE
        )

    @property
    def verdict(self) -> str:
        if not self.regions:
            return (
                f"No target found: no detections above the threshold of {self.threshold:.4g}. "
                "The detection limit says what could have been missed."
            )
        counts = (
            f"{len(self.regions):,} {'detection' if len(self.regions) == 1 else 'detections'} of {self.pixels:,} "
            f"{'pixel' if self.pixels == 1 else 'pixels'} above {self.threshold:.4g}, where chance alone would give "
            f"about {self.by_chance:,.0f}"
        )
        if self.has_target:
            return f"{counts}. The best stand clear of the background."
        return f"No target stands out: {counts}. They may all be false alarms."


def extract(
    score: str,
    feedback: Feedback,
    *,
    threshold: float | None = None,
    rate: float = FALSE_ALARM_RATE,
    min_pixels: int = 1,
    detections: str = "",
    mask: str = "",
) -> Findings:
    with Run(
        "extract",
        [detections, mask],
        feedback,
        score=score,
        false_alarm_rate=rate if threshold is None else None,
        min_pixels=min_pixels,
    ) as run:
        image = run.enter_context(Image(score))
        run.staging.protect(image.raster.files)
        findings = find(run, image, threshold, rate, min_pixels, detections, feedback.part(0, 0.8))
        if mask:
            runs = np.concatenate([np.zeros((0, 3), int), *(region.runs for region in findings.regions)])

            def images(window: Window) -> list[np.ndarray]:
                return [image.read(window).image(region_mask(runs, window).ravel())]

            run.write_rasters(
                image, image.grid, [(mask, Layout(["Detected"], is_mask=True))], images, feedback.part(0.8, 1)
            )
    return findings


def find(
    run: Run, score: Image, threshold: float | None, rate: float, min_pixels: int, output: str, feedback: Feedback
) -> Findings:
    """Threshold the score, tell the user what came of it, and write the polygons if `output` is given."""
    findings = findings_of(
        score, Tail.of(score, feedback.part(0, 0.3)), threshold, rate, min_pixels, feedback.part(0.3, 1)
    )
    run.record(threshold_used=findings.threshold)
    feedback.note(findings.verdict)
    if output:
        with VectorWriter(run.staging, output, run.metadata) as writer:
            writer.write("detections", findings.detections, score.grid.crs, FIELDS)
    return findings


def findings_of(
    score: Image, tail: Tail, threshold: float | None, rate: float, min_pixels: int, feedback: Feedback
) -> Findings:
    if threshold is None:
        check_rate(rate)
        threshold = tail.threshold(rate)
    if min_pixels < 1 or np.isnan(threshold):
        raise HyperSiftError(f"MIN_PIXELS must be at least 1 and THRESHOLD a number, not {min_pixels} and {threshold}.")
    regions = find_regions(score, threshold, min_pixels, feedback)
    return Findings(threshold, tail, regions, score.grid)
