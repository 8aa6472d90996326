"""Verification as one search uses it: the checks of its regions, and the limits of what it could have found."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...feedback import Feedback
from ...numerics.cubes.blocks import Block, Cube, Window
from ...numerics.cubes.sampling import sample_patches, sample_size
from ...numerics.detectors.method import Scorer
from ...numerics.evaluation.regions import Region
from ...numerics.verification.fill_limit import LIMIT, FillLimit
from ...numerics.verification.scene_verifiers import SceneVerifiers
from ...numerics.verification.verifier import Check, Verifier
from .score_maps import Maps


class Checker:
    """This has a verifier for each target of a search. Its methods take the target's position."""

    def __init__(
        self,
        scene: Cube,
        shared: SceneVerifiers,
        verifiers: Sequence[Verifier],
        scorer: Scorer,
        maps: Sequence[Maps],
        rate: float,
    ) -> None:
        self._scene, self._scorer, self._maps, self._rate = scene, scorer, maps, rate
        self.shared, self.verifiers, self.rivals = shared, verifiers, shared.rivals
        self._limits: dict[int, tuple[float, FillLimit]] = {}

    def checks(self, index: int, regions: Sequence[Region], feedback: Feedback) -> list[Check]:
        """Return the regions' checks. Where the method maps the fill, a detection has that of its peak."""
        checks, fills = self.verifiers[index].checks_of(self._scene, regions, feedback), self._maps[index].fill
        peaks = (Window(region.peak_row, region.peak_column, 1, 1) for region in regions)
        return [
            check._replace(fill=fills.image(peak).item()) if fills and math.isfinite(check.fill) else check
            for check, peak in zip(checks, peaks)
        ]

    def evidence(self, index: int, row: int, column: int) -> dict[str, np.ndarray]:
        return self.verifiers[index].spectra(self._scene, row, column)

    def limit(self, index: int, threshold: float) -> FillLimit | None:
        """Return the limit at that threshold, or None if the method cannot score implants."""
        if not self._scorer.fits_any_cube:
            return None
        if index not in self._limits or self._limits[index][0] != threshold:
            scorer = self._scorer.crowded(LIMIT.crowd) if self._scorer.crowded else self._scorer

            def score_of(cube: Cube) -> np.ndarray:
                return scorer.on(cube, slice(index, index + 1))(cube.whole)[0].score

            # A sample depends on the geometry alone, so this is the score of the background's.
            scores = sample_patches(self._maps[index].score, sample_size(self._scene), Feedback()).values[..., 0]
            rate = None if index in self._scorer.chance else self._rate
            limit = FillLimit(self.verifiers[index], self.shared.background.sample, scores, threshold, score_of, rate)
            self._limits[index] = threshold, limit
        return self._limits[index][1]

    def limit_image(self, index: int, threshold: float, block: Block) -> np.ndarray:
        """Return the limit in each pixel of a block of the scene, or NaN if it is not known."""
        limit, scores = self.limit(index, threshold), np.nan_to_num(self._maps[index].score.image(block.window))
        return block.image(limit.at(block.pixels, scores.ravel()) if limit else np.full(scores.size, np.nan))
