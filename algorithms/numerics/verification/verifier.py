"""Checks one target's detections: a probability for each, and what else would explain it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np

from ...feedback import Feedback
from ..cubes.blocks import Cube, chunks
from ..cubes.neighbours import LOCAL_MARGIN
from ..cubes.patches import patches_at
from ..cubes.threads import in_parallel
from ..identification.presence import Presence
from .contest import Contest
from .evidence import Ratios, Weigher
from .likelihood import FILLS
from .places import Places, places_in
from .probability import CALIBRATION, LEAST_CONFIRMED, LEAST_POSSIBLE, POSSIBLE, Evidence, status_of
from .rivals import BACKGROUND, UNKNOWN, Claim, Kind

MOST_CHECKED = 20_000  # For each material. Fainter ones stay possible.
_AT_ONCE = 160
_MOST_IF_ROUGH = 0.5


class Check(NamedTuple):
    """This is what was found of one detection. It is empty where that was not checked."""

    status: str = ""
    best_match: str = ""
    runner_up: str = ""
    fill: float = math.nan
    probability: float = math.nan
    family: str = ""


class Verifier:
    """This tests one claim at any places. `presence` is the target's if it is part of the background itself."""

    def __init__(self, claim: Claim, contest: Callable[[], Contest], presence: Presence | None = None) -> None:
        """The contest is asked for when the first place is checked."""
        self.claim, self.presence, self._contest = claim, presence, contest
        self._known: dict[tuple[int, int], Check] = {}

    @cached_property
    def weigher(self) -> Weigher:
        return Weigher(self._contest(), self.claim)

    def checks_at(self, cube: Cube, peaks: Sequence[tuple[int, int]], feedback: Feedback) -> list[Check]:
        """Return the checks of the peaks, given by row and column. They are remembered, for other thresholds."""
        new = sorted(peak for peak in peaks[:MOST_CHECKED] if peak not in self._known)
        pairs = len(new) // (2 * _AT_ONCE) + 1  # Of equal parts, so that no thread waits long for another.
        parts = list(chunks(len(new), max(len(new) // (2 * pairs) + 1, _AT_ONCE // 2)))
        found = in_parallel(
            lambda rows: self.checks(self.places(cube, np.array(new[rows]))), parts, cube.budget.threads
        )
        for rows, checks in zip(parts, found):
            self._known.update(zip(new[rows], checks))
            feedback.progress(rows.start / len(new))
        return [self._known.get(peak, Check(POSSIBLE, UNKNOWN)) for peak in peaks]

    def places(self, cube: Cube, peaks: np.ndarray) -> Places:
        return places_in(patches_at(cube, peaks, LOCAL_MARGIN), self.weigher.contest.background, self.claim.target.mean)

    def checks(self, places: Places) -> list[Check]:
        """Return a check of each place. The target may be alone there, beside another material, or in the ground."""
        weigher, claim = self.weigher, self.claim
        ratios = weigher.alone(places.objects, places.surroundings)
        probabilities, rivals = self.probabilities(ratios), self._closest_rivals(ratios)
        of_family = CALIBRATION.of_contrast(weigher.evidence(ratios, of_family=True), claim.is_own, False)
        rows, second, partners = self.as_second(places, ratios)
        for row, probability, partner in zip(
            rows, CALIBRATION.of_second(second, claim.is_own, claim.is_rare), partners
        ):
            if probability > max(probabilities[row], LEAST_POSSIBLE):
                probabilities[row], rivals[row] = probability, [weigher.contest.labels[partner]] * 2
        fills = places.fills
        if self.presence:
            # A fill is measured against the surroundings, and says nothing where they hold the target too.
            fills = np.where(probabilities >= LEAST_CONFIRMED, fills, np.nan)
            leads = self.presence.leads(places.cores)
            in_ground = CALIBRATION.of_presence(leads)
            for row in np.flatnonzero((in_ground > probabilities) & (leads.rival >= 0)):
                rivals[row] = [claim.rivals.labels[leads.rival[row]]] * 2
            probabilities = np.maximum(probabilities, in_ground)
        if claim.rivals.is_rough:
            probabilities, of_family = np.minimum([probabilities, of_family], _MOST_IF_ROUGH)
        return list(map(self._check, probabilities.tolist(), of_family.tolist(), rivals, fills.tolist()))

    def probabilities(self, ratios: Ratios) -> np.ndarray:
        """Return the probability that the target alone is what sets each place apart from its surroundings."""
        return CALIBRATION.of_contrast(self.weigher.evidence(ratios), self.claim.is_own, self.claim.is_rare)

    def as_second(self, places: Places, ratios: Ratios) -> tuple[np.ndarray, Evidence, np.ndarray]:
        """Return the rows that may hold the target beside another material, their evidence, and the partners."""
        evidence = self.weigher.evidence(ratios)
        stands_out = CALIBRATION.standings(evidence, self.claim.is_own, self.claim.is_rare)[-1] < 0
        rows = np.flatnonzero(stands_out & (self.probabilities(ratios) < LEAST_CONFIRMED))
        if not len(rows) or not (self.weigher.is_rival & (self.weigher.contest.materials >= 0)).any():
            return rows[:0], Evidence(*(each[:0] for each in evidence)), rows[:0]
        alone = Ratios(*(each[rows] for each in ratios))
        return rows, *self.weigher.beside(places.objects[rows], places.surroundings[rows], alone)

    def spectra(self, cube: Cube, row: int, column: int) -> dict[str, np.ndarray]:
        """Return a place, the target and its closest rival by label. The last two are scaled to the first."""
        places, target = self.places(cube, np.array([[row, column]])), self.claim.target
        contest, ratios = self.weigher.contest, self.weigher.alone(places.objects, places.surroundings)
        label, seen = "3 x 3 pixels", places.cores[0]
        by_fill = contest.rough.by_fill(*map(contest.basis.of, (places.objects, places.surroundings)))[:, 0]
        if not self.presence:
            fill = FILLS[by_fill.max(axis=1).argmax()]
            label, seen = "Pixel less background", (places.objects[0] - (1 - fill) * places.surroundings[0]) / fill
        if seen @ target.mean <= 0 or seen.mean() <= 0:  # A dark target leaves nothing once the background is off.
            label, seen = "Pixel", places.peaks[0]
        spectra, ((rival, _),) = {target.name: target.mean}, self._closest_rivals(ratios)
        if rival in contest.labels and rival not in (UNKNOWN, BACKGROUND):
            spectra[rival] = contest.means[contest.labels.index(rival)]
        return {label: seen} | {name: each * (each @ seen) / (each @ each) for name, each in spectra.items()}

    def _closest_rivals(self, ratios: Ratios) -> list[list[str]]:
        """Return the labels of each place's two likeliest alternatives."""
        evidence, labels = self.weigher.evidence(ratios), np.array(self.weigher.contest.labels, object)
        standings = CALIBRATION.standings(evidence, self.claim.is_own, self.claim.is_rare)
        # Whatever the odds against the target, an alternative is named only if it stands out itself.
        best = np.vstack([evidence.rivals.T, evidence.unknown])
        stands_out = CALIBRATION.background[0] + CALIBRATION.background[1] * np.arcsinh(best / 20) > -3
        standings[:-1] += np.where(stands_out, 0, np.where(standings[-1] > 0, -1e9, 0))
        standings[-1] -= np.where(stands_out.any(axis=0), 1e6, 0)
        standings[len(Kind)] += np.where(evidence.unknown > evidence.rivals.max(axis=1), 1e6, -1e5) * stands_out[-1]
        others = np.full((2, len(evidence.target)), [[UNKNOWN], [BACKGROUND]], object)
        names = np.vstack([labels[self.weigher.best_entrants(ratios)], others])
        return list(np.take_along_axis(names, np.argsort(-standings, axis=0)[:2], axis=0).T.tolist())

    def _check(self, probability: float, of_family: float, rivals: Sequence[str], fill: float) -> Check:
        status, name = status_of(probability), self.claim.target.name
        if probability >= 0.5:
            best, second = name, rivals[0]
        else:
            best, second = rivals[0], name if status == POSSIBLE or rivals[1] == rivals[0] else rivals[1]
        family = self.claim.family if status == POSSIBLE and of_family >= LEAST_CONFIRMED else ""
        return Check(status, best, second, fill, probability, family)
