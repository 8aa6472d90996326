"""Whether each detection is the material that was asked for. Every method's are checked in the same way."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...feedback import Feedback
from ...formats.scenes.scene import Scene
from ...numerics.cubes.blocks import ArrayCube, Block, chunks
from ...numerics.cubes.neighbours import LOCAL_MARGIN
from ...numerics.cubes.sampling import r2_order
from ...numerics.cubes.threads import in_parallel
from ...numerics.detectors.detect import Detector
from ...numerics.detectors.method import Target
from ...numerics.evaluation.regions import Region
from ...numerics.naming.contest import Contest
from ...numerics.naming.judging import CONFIRMED, POSSIBLE, REJECTED, Check, Judge
from ...numerics.naming.rivals import UNKNOWN
from .maps import Maps
from .patches import middles, patch_sums, patches_at

MOST_CHECKED = 20_000  # For each material. Fainter ones stay possible.
_AT_ONCE = 160
_TRIAL_FILLS = (0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0)
_TRIALS, _ENOUGH_FOUND = 10, 0.9
_ALLOWANCE = 0.75  # A real target shows less than its library spectrum does, so trials get less than the stated fill.


class Peaks(NamedTuple):
    """Spectra: each pixel, what it would be without a target, and its 3 x 3 mean. Then the main detector's figures."""

    pixels: np.ndarray
    surroundings: np.ndarray
    cores: np.ndarray
    scores: np.ndarray
    fills: np.ndarray


class Checker:
    """`maps` are the detector's own, where it is the method that searched."""

    def __init__(
        self, scene: Scene, targets: Sequence[Target], contest: Contest, detector: Detector, maps: Sequence[Maps] | None
    ) -> None:
        self._scene, self._targets, self.detector, self._maps = scene, targets, detector, maps
        self.contest, self.rivals = contest, contest.rivals
        self._judges = [Judge(self.rivals, each.owners, each.kin, scene.most_pixels) for each in targets]
        self._known: dict[tuple[int, int, int], Check] = {}
        self._least_fills: dict[int, float] = {}

    def checks(self, index: int, regions: Sequence[Region], feedback: Feedback) -> list[Check]:
        """Of the target at that place. They are remembered, for other thresholds."""
        keys = [(index, region.peak_row, region.peak_column) for region in regions]
        new = sorted(key for key in keys[:MOST_CHECKED] if key not in self._known)

        def judged(rows: slice) -> list[Check]:
            return self._judged(index, self.peaks(index, np.array(new[rows])[:, 1:]))

        pairs = len(new) // (2 * _AT_ONCE) + 1  # Of equal parts, so that no thread waits long for another.
        parts = list(chunks(len(new), len(new) // (2 * pairs) + 1))
        for rows, found in zip(parts, in_parallel(judged, parts, self._scene.budget.threads)):
            self._known.update(zip(new[rows], found))
            feedback.progress(rows.start / len(new))
        return [self._known.get(key, Check(POSSIBLE, UNKNOWN)) for key in keys]

    def peaks(self, index: int, places: np.ndarray) -> Peaks:
        patches = patches_at(self._scene, places)
        if self._maps is None:
            return self._scored(index, patches)
        score, fill = (patches_at(image, places).values[..., 0] for image in self._maps[index] if image)
        return self._peaks(index, patches, score, fill)

    def evidence(self, index: int, row: int, column: int) -> dict[str, np.ndarray]:
        """The library's spectra are scaled to the peak's brightness, which shade and slope decide."""
        peaks, target = self.peaks(index, np.array([[row, column]])), self._targets[index]
        if index in self.detector.widespread:
            label, seen = "3 x 3 pixels", peaks.cores[0]
        else:
            label, seen = "Pixel less background", self.contest.unmixed(peaks.pixels, peaks.surroundings)
        if seen @ target.mean <= 0:  # A dark target, such as water, leaves nothing once the background is taken off.
            label, seen = "Pixel", peaks.pixels[0]
        likelihoods, spectra = self.contest.explain(peaks.pixels, peaks.surroundings), {target.name: target.mean}
        rival = self._judges[index].best_other(likelihoods)[0]
        if rival not in target.owners and np.isfinite(likelihoods[0, rival]):
            spectra[self.rivals.reference.materials[rival]] = self.contest.means[rival]
        return {label: seen} | {name: each * (each @ seen) / (each @ each) for name, each in spectra.items()}

    def least_fill(self, index: int) -> float:
        """The least at which a lone pixel of its samples is confirmed nine times in ten; NaN if there is none."""
        if index not in self._least_fills:
            enough = (fill for fill in _TRIAL_FILLS if self._is_confirmed_at(index, fill))
            self._least_fills[index] = next(enough, math.nan)
        return self._least_fills[index]

    def _is_confirmed_at(self, index: int, fill: float) -> bool:
        patches = replace(self._trial_patches, values=self._trial_patches.values.copy())
        middle, atoms = middles(patches.values), self._targets[index].atoms
        middle += _ALLOWANCE * fill * (self.contest.as_seen(np.resize(atoms, middle.shape)) - middle)
        peaks = self._scored(index, patches)
        is_found = peaks.scores > self.detector.usual[index]
        if is_found.mean() >= _ENOUGH_FOUND:
            is_found &= [check.status == CONFIRMED for check in self._judged(index, peaks)]
        return bool(is_found.mean() >= _ENOUGH_FOUND)

    @cached_property
    def _trial_patches(self) -> Block:
        sample = self.detector.sample
        places = np.argwhere(sample.valid)
        chosen = places[np.argsort(r2_order(*places.T))[:_TRIALS]]
        return patches_at(ArrayCube(sample.values, sample.valid), chosen)

    def _scored(self, index: int, patches: Block) -> Peaks:
        scores, fills = self.detector.images(patches)
        return self._peaks(index, patches, scores[..., index], fills[..., index])

    def _peaks(self, index: int, patches: Block, score: np.ndarray, fill: np.ndarray) -> Peaks:
        around, is_clean = self.contest.around, score < self.detector.usual[index]
        middles(is_clean)[:] = False
        total, count = patch_sums(patches, is_clean, LOCAL_MARGIN)
        surroundings = around.expected((total + around.mean) / (count + 1))
        cores = np.divide(*patch_sums(patches, patches.valid, 1))
        return Peaks(middles(patches.values).astype(float), surroundings, cores, middles(score), middles(fill))

    def _judged(self, index: int, peaks: Peaks) -> list[Check]:
        judge, name, contrasts = (
            self._judges[index],
            self._targets[index].name,
            peaks.scores - self.detector.usual[index],
        )
        likelihoods = self.contest.explain(peaks.pixels, peaks.surroundings)
        checks = judge.checks(likelihoods, contrasts, peaks.fills)
        rows = np.flatnonzero(judge.may_be_mixed(likelihoods, contrasts))
        for row, status, partner in self._mixtures(index, peaks, likelihoods, rows):
            if status != REJECTED:
                checks[row] = Check(status, name, self.rivals.labels[partner], checks[row].fill)
        if evidence := self.detector.widespread.get(index):
            for row in np.flatnonzero(evidence.confirms(peaks.cores)).tolist():
                status, best, second, fill = checks[row]
                # A fill is measured against the surroundings, and says nothing where they hold the target too.
                fill = fill if status == CONFIRMED else math.nan
                checks[row] = Check(CONFIRMED, name, second if best == name else best, fill)
        return checks

    def _mixtures(
        self, index: int, peaks: Peaks, alone: np.ndarray, rows: np.ndarray
    ) -> Iterable[tuple[int, str, int]]:
        """Each row, its status if it holds another material too, and that one's place."""
        own = self._targets[index].owners
        if not len(rows) or np.isfinite(self.contest.means[:, 0]).sum() <= len(own):
            return []
        judge, pixels, surroundings = self._judges[index], peaks.pixels[rows], peaks.surroundings[rows]
        beside_target = self.contest.explain_beside(
            pixels, surroundings, np.take(own, alone[rows][:, own].argmax(axis=1))
        )
        partners = judge.best_other(beside_target)
        statuses = judge.as_second(self.contest.explain_beside(pixels, surroundings, partners), alone[rows])
        return zip(rows.tolist(), statuses, partners.tolist())
