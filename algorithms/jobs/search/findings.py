"""From a score to ranked detections, and what they amount to."""

from __future__ import annotations

import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Callable

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.geo.grid import Grid
from ...formats.libraries.material_names import is_mineral
from ...numerics.cubes.blocks import Cube
from ...numerics.evaluation.regions import Region, find_regions
from ...numerics.evaluation.threshold import Tail
from ...numerics.naming.judging import STATUSES, Check
from ...numerics.naming.rivals import UNKNOWN
from .detections import Detection, to_detections

_MOST_RIVALS_NAMED = 3


@dataclass(frozen=True)
class Findings:
    """One material's detections above a threshold, and the `tail` of the scores that they came from.

    `least_fill` is the least that would have been confirmed, where nothing was. `cover` is the share of the scene that
    a widespread material takes.
    """

    target: str
    threshold: float
    tail: Tail
    detections: list[Detection]
    is_checked: bool = False
    least_fill: float = math.nan
    cover: float = 0

    @property
    def regions(self) -> list[Region]:
        return [detection.region for detection in self.detections]

    @property
    def pixels(self) -> int:
        return sum(region.pixels for region in self.regions)

    def having(self, status: str) -> list[Detection]:
        return [detection for detection in self.detections if detection.status == status]

    @property
    def verdict(self) -> str:
        if not self.is_checked:
            return self._counts
        confirmed, possible, rejected = map(self.having, STATUSES)
        parts = [f"{f'{len(confirmed):,}' if confirmed else 'No'} {in_prose(self.target)} confirmed"]
        if confirmed and self.cover:
            parts[0] += f", and it is widespread: about {self.cover:.0%} of the scene"
        if rejected:
            parts.append(f"{_some(len(rejected), bool(confirmed))} better explained by {_rivals(rejected)}")
        if possible:
            parts.append(f"{_some(len(possible), len(parts) > 1 or bool(confirmed))} too faint to tell")
        return f"{'; '.join(parts)}.{'' if confirmed else self._limit}"

    @property
    def _limit(self) -> str:
        if math.isnan(self.least_fill):
            return " Even a whole pixel of it might not have been confirmed in this scene."
        return f" A pixel would have been confirmed from a fill of about {100 * self.least_fill:g}%."

    @property
    def _counts(self) -> str:
        if not self.detections:
            return f"No detections above the threshold of {self.threshold:.4g}."
        by_chance = min(self.tail.rate_above(self.threshold) * self.tail.pixels, self.pixels)
        return (
            f"{_counted(len(self.detections), 'detection')} of {_counted(self.pixels, 'pixel')} above "
            f"{self.threshold:.4g}, where chance alone would give about {_counted(round(by_chance), 'pixel')}. "
            "With no material to check them against, none is confirmed."
        )


def find(
    target: str,
    score: Cube,
    grid: Grid,
    tail: Tail,
    threshold: float,
    feedback: Feedback,
    min_pixels: int = 1,
    check: Callable[[Sequence[Region], Feedback], list[Check]] | None = None,
) -> Findings:
    if min_pixels < 1 or np.isnan(threshold):
        raise HyperSiftError(f"MIN_PIXELS must be at least 1 and THRESHOLD a number, not {min_pixels} and {threshold}.")
    regions = find_regions(score, threshold, min_pixels, feedback.part(0, 0.3))
    checks = check(regions, feedback.part(0.3, 1)) if check else repeat(Check())
    return Findings(target, threshold, tail, to_detections(target, regions, checks, grid), check is not None)


def in_prose(material: str) -> str:
    """A mineral's name has no capital, and a very long name is cut."""
    return material.lower() if is_mineral(material) else textwrap.shorten(material, 48, placeholder="…")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _some(count: int, are_others: bool) -> str:
    return f"{_counted(count, 'other' if are_others else 'detection')} {'is' if count == 1 else 'are'}"


def _rivals(rejected: Sequence[Detection]) -> str:
    counts = Counter(detection.best_match for detection in rejected).most_common()
    names = [("an unknown material" if name == UNKNOWN else in_prose(name), count) for name, count in counts]
    if len(names) == 1:
        return names[0][0]
    if len(names) > _MOST_RIVALS_NAMED + 1:
        names[_MOST_RIVALS_NAMED:] = [("other materials", sum(count for _, count in names[_MOST_RIVALS_NAMED:]))]
    *firsts, last = (f"{name} ({count:,})" for name, count in names)
    return f"{', '.join(firsts)} or {last}"
