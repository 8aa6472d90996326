"""From a score to ranked detections, and what they amount to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Callable

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.geo.grid import Grid
from ...numerics.cubes.blocks import Cube
from ...numerics.evaluation.regions import Region, find_regions
from ...numerics.evaluation.threshold import Tail
from ...numerics.identification.presence import PRESENCE
from ...numerics.verification.fill_limit import FillLimit
from ...numerics.verification.probability import CONFIRMED
from ...numerics.verification.verifier import Check
from .checker import Checker
from .detections import Detection, to_detections
from .verdicts import SHARES, Absence, Amount, counted, verdict_of


@dataclass(frozen=True)
class Findings:
    """These are one material's detections above a threshold, and the `tail` of the scores that they came from.

    `cover` is the share of the scene that a widespread material is on. Where nothing is confirmed, `absence` says how
    far it is ruled out.
    """

    target: str
    threshold: float
    tail: Tail
    detections: list[Detection]
    is_checked: bool = False
    absence: Absence = Absence()
    cover: float = 0

    @property
    def least_fill(self) -> float:
        """Return the fill above which it is ruled out on most of the scene, or NaN."""
        return self.absence.fill

    @property
    def regions(self) -> list[Region]:
        return [detection.region for detection in self.detections]

    @property
    def pixels(self) -> int:
        return sum(region.pixels for region in self.regions)

    @property
    def amount(self) -> Amount:
        """Return the ground that the material itself covers in its confirmed detections."""
        return Amount.of(self.having(CONFIRMED))

    def having(self, status: str) -> list[Detection]:
        return [detection for detection in self.detections if detection.status == status]

    @property
    def verdict(self) -> str:
        if not self.is_checked:
            return self._counts
        return verdict_of(self.target, self.detections, self.cover, self.absence, self.tail.pixels)

    @property
    def _counts(self) -> str:
        if not self.detections:
            return f"No detections above the threshold of {self.threshold:.4g}."
        by_chance = min(self.tail.rate_above(self.threshold) * self.tail.pixels, self.pixels)
        return (
            f"{counted(len(self.detections), 'detection')} of {counted(self.pixels, 'pixel')} above "
            f"{self.threshold:.4g}, where chance alone would give about {counted(round(by_chance), 'pixel')}. "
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
    """Return the regions of a score above the threshold, as detections that are checked if there is a `check`."""
    if min_pixels < 1 or np.isnan(threshold):
        raise HyperSiftError(f"MIN_PIXELS must be at least 1 and THRESHOLD a number, not {min_pixels} and {threshold}.")
    regions = find_regions(score, threshold, min_pixels, feedback.part(0, 0.3))
    checks = check(regions, feedback.part(0.3, 1)) if check else repeat(Check())
    return Findings(target, threshold, tail, to_detections(target, regions, checks, grid), check is not None)


def completed(checker: Checker, found: Findings) -> Findings:
    """Return the findings with how much of the scene a widespread material is on, or with what could be missed."""
    verifier, confirmed = checker.verifier, found.having(CONFIRMED)
    if confirmed:
        share = sum(each.region.pixels for each in confirmed) / found.tail.pixels
        return replace(found, cover=share) if verifier.presence and share >= PRESENCE.widespread else found
    if checker.rivals.is_rough:
        return found
    if checker.shared.may_be_background(verifier):
        return replace(found, absence=Absence(doubt="it is too like this ground itself"))
    limit = checker.limit(found.threshold)
    return replace(found, absence=_absence(limit)) if limit else found


def _absence(limit: FillLimit) -> Absence:
    is_blind_in_shadow = limit.is_dark.mean() > 0.01 and np.median(limit.of_sample[limit.is_dark]) > 1
    limits = np.sort(limit.of_sample)
    for share in SHARES:  # The largest on which the limit is still near its usual value.
        if (fill := float(limits[int(share * len(limits))])) <= min(1, 2.5 * np.median(limits)):
            return Absence(fill, share, bool(is_blind_in_shadow))
    return Absence(doubt="these bands could not confirm even a whole pixel of it")
