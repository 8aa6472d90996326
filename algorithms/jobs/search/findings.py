"""From a score to ranked detections, and what they amount to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.geo.grid import Grid
from ...numerics.cubes.blocks import Cube
from ...numerics.evaluation.regions import Region, find_regions
from ...numerics.evaluation.threshold import Tail
from .detections import Detection, to_detections

_CHANCE_FACTOR = 5  # On real scenes, false alarms reach about this multiple of the rate asked for.
_WHOLE_SCENE_RATE = 0.001  # Times in one scene that the fitted tail would give a peak this high.


@dataclass(frozen=True)
class Findings:
    """One material's detections above a threshold, and the `tail` of the scores that they came from."""

    target: str
    threshold: float
    tail: Tail
    detections: list[Detection]

    @property
    def regions(self) -> list[Region]:
        return [detection.region for detection in self.detections]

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


def find(
    target: str, score: Cube, grid: Grid, tail: Tail, threshold: float, feedback: Feedback, min_pixels: int = 1
) -> Findings:
    if min_pixels < 1 or np.isnan(threshold):
        raise HyperSiftError(f"MIN_PIXELS must be at least 1 and THRESHOLD a number, not {min_pixels} and {threshold}.")
    regions = find_regions(score, threshold, min_pixels, feedback)
    return Findings(target, threshold, tail, to_detections(target, regions, grid))
