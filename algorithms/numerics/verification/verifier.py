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
from ..evaluation.regions import Region
from ..identification.presence import Presence
from .contest import Contest
from .evidence import Mixtures, Ratios, Weigher
from .likelihood import FILLS
from .places import Places, places_in, region_means
from .probability import CALIBRATION, LEAST_CONFIRMED, LEAST_POSSIBLE, POSSIBLE, status_of
from .rivals import BACKGROUND, UNKNOWN, Claim, Kind

MOST_CHECKED = 20_000  # For each material. Fainter ones stay possible.
_AT_ONCE = 160
_MOST_IF_ROUGH, _SURE = 0.5, 0.95
_FAINTEST_NAMED = -2.0  # The log odds that an alternative stands out from the background.


class Check(NamedTuple):
    """This is what was found of one detection. It is empty where that was not checked."""

    status: str = ""
    best_match: str = ""
    runner_up: str = ""
    fill: float = math.nan
    probability: float = math.nan
    family: str = ""
    cover: float = math.nan  # In pixels, as is its standard error.
    cover_error: float = math.nan


class Verifier:
    """This tests one claim at any places. `presence` is the target's if it is part of the background itself."""

    def __init__(self, claim: Claim, contest: Callable[[], Contest], presence: Presence | None = None) -> None:
        """The contest is asked for when the first place is checked."""
        self.claim, self.presence, self._contest = claim, presence, contest
        self._known: dict[tuple[int, int, int], Check] = {}

    @cached_property
    def weigher(self) -> Weigher:
        return Weigher(self._contest(), self.claim)

    def checks_of(self, cube: Cube, regions: Sequence[Region], feedback: Feedback) -> list[Check]:
        """Return the checks of the regions. They are remembered, for other thresholds."""
        keys = [(each.peak_row, each.peak_column, each.pixels if self.presence else 0) for each in regions]
        unchecked = {key: each for key, each in zip(keys[:MOST_CHECKED], regions) if key not in self._known}
        new = sorted(unchecked)  # Neighbours are read together.
        pairs = len(new) // (2 * _AT_ONCE) + 1  # Of equal parts, so that no thread waits long for another.
        parts = list(chunks(len(new), max(len(new) // (2 * pairs) + 1, _AT_ONCE // 2)))

        def checked(rows: slice) -> list[Check]:
            def means_of(chosen: np.ndarray) -> np.ndarray:
                return region_means(cube, [unchecked[new[rows][index]] for index in chosen])

            return self.checks(self.places(cube, np.array(new[rows])[:, :2]), means_of)

        for rows, checks in zip(parts, in_parallel(checked, parts, cube.budget.threads)):
            self._known.update(zip(new[rows], checks))
            feedback.progress(rows.start / len(new))
        return [self._known.get(key, Check(POSSIBLE, UNKNOWN)) for key in keys]

    def places(self, cube: Cube, peaks: np.ndarray) -> Places:
        return places_in(patches_at(cube, peaks, LOCAL_MARGIN), self.weigher.contest.background, self.claim.target.mean)

    def checks(self, places: Places, means_of: Callable[[np.ndarray], np.ndarray] | None = None) -> list[Check]:
        """Return a check of each place. The target may be alone there, beside another material, or in the ground.

        `means_of` gives the means of some places' whole regions, which show the ground better than a peak at an edge.
        """
        weigher, claim = self.weigher, self.claim
        ratios = weigher.alone(places.objects, places.surroundings)
        probabilities, rivals = self.probabilities(ratios), self._closest_rivals(ratios)
        of_family = CALIBRATION.of_contrast(weigher.evidence(ratios, of_family=True), Kind.COMMON)
        rows, second, partners = self.as_second(places, ratios)
        for row, probability, partner in zip(rows, CALIBRATION.of_second(second, claim.kind), partners):
            if probability > max(probabilities[row], LEAST_POSSIBLE):
                probabilities[row], rivals[row] = probability, [weigher.contest.labels[partner]] * 2
        fills = places.fills
        if self.presence:
            # This fill is measured against the surroundings, and says nothing where they hold the target too.
            fills = np.where(probabilities >= LEAST_CONFIRMED, fills, np.nan)
            leads = self.presence.leads(places.cores)
            in_ground = CALIBRATION.of_presence(leads)
            if means_of and len(doubtful := np.flatnonzero((probabilities < LEAST_CONFIRMED) & (in_ground < _SURE))):
                of_region = CALIBRATION.of_presence(self.presence.leads(means_of(doubtful)))
                in_ground[doubtful] = np.maximum(in_ground[doubtful], of_region)
            for row in np.flatnonzero((in_ground > probabilities) & (leads.rival >= 0)):
                rivals[row] = [claim.rivals.labels[leads.rival[row]]] * 2
            probabilities = np.maximum(probabilities, in_ground)
        if claim.rivals.is_rough:
            probabilities, of_family = np.minimum([probabilities, of_family], _MOST_IF_ROUGH)
        return list(map(self._check, probabilities.tolist(), of_family.tolist(), rivals, fills.tolist()))

    def probabilities(self, ratios: Ratios) -> np.ndarray:
        """Return the probability that the target alone is what sets each place apart from its surroundings."""
        return CALIBRATION.of_contrast(self.weigher.evidence(ratios), self.claim.kind)

    def as_second(self, places: Places, ratios: Ratios) -> Mixtures:
        """Return the places that stand out towards the target, and may hold it beside another material."""
        is_doubtful = self.probabilities(ratios) < LEAST_CONFIRMED
        rows = np.flatnonzero(is_doubtful & (CALIBRATION.stands_out(ratios.target) > 0))
        if not len(rows):
            return Mixtures(rows, self.weigher.evidence(ratios.only(rows)), rows)
        found = self.weigher.beside(places.objects[rows], places.surroundings[rows], ratios.only(rows))
        return found._replace(rows=rows[found.rows])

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
        standings, count = CALIBRATION.standings(evidence, self.claim.kind).rivals, len(evidence.target)
        # An alternative is named only if it stands out itself, and "unknown" only if no listed material fits as well.
        is_faint = CALIBRATION.stands_out(np.vstack([evidence.rivals.T, evidence.unknown])) < _FAINTEST_NAMED
        unknown = np.where(evidence.unknown > evidence.rivals.max(axis=1), np.inf, -np.inf)
        standings = np.vstack([standings, unknown, np.zeros(count)])
        tiers = np.vstack([np.where(is_faint, 2, 0), np.ones(count)])  # The background comes before the faint ones.
        others = np.full((2, count), [[UNKNOWN], [BACKGROUND]], object)
        names = np.vstack([labels[self.weigher.best_entrants(ratios)], others])
        return list(np.take_along_axis(names, np.lexsort((-standings, tiers), axis=0)[:2], axis=0).T.tolist())

    def _check(self, probability: float, of_family: float, rivals: Sequence[str], fill: float) -> Check:
        status, name = status_of(probability), self.claim.target.name
        if probability >= 0.5:
            best, second = name, rivals[0]
        else:
            best, second = rivals[0], name if status == POSSIBLE or rivals[1] == rivals[0] else rivals[1]
        family = self.claim.family if status == POSSIBLE and of_family >= LEAST_CONFIRMED else ""
        return Check(status, best, second, fill, probability, family)
