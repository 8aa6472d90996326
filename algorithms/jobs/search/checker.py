"""Verification as one search uses it for one target: its regions' checks and areas, and what it could have found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...feedback import Feedback
from ...formats.scenes.scene import Scene
from ...numerics.amounts.ground_fill import GroundFill
from ...numerics.amounts.object_cover import Cover, ObjectCover
from ...numerics.amounts.object_shape import MARGIN
from ...numerics.cubes.blocks import Cube, Window, chunks
from ...numerics.cubes.sampling import sample_patches, sample_size
from ...numerics.cubes.threads import in_parallel
from ...numerics.detectors.method import Scorer
from ...numerics.evaluation.regions import Region, region_mask
from ...numerics.spectra.variability import VARIABILITY
from ...numerics.verification.fill_limit import LIMIT, FillLimit
from ...numerics.verification.probability import REJECTED
from ...numerics.verification.scene_verifiers import SceneVerifiers
from ...numerics.verification.verifier import Check, Verifier
from .score_maps import Maps

_LARGEST_OBJECT = 20_000  # Pixels in its box. A larger one has no ground around it that is like the ground under it.
_AT_ONCE = 64


class Checker:
    """This checks the target at `index` among those of the `scorer`, in `scene` on that target's bands."""

    def __init__(
        self,
        scene: Scene,
        shared: SceneVerifiers,
        verifier: Verifier,
        scorer: Scorer,
        index: int,
        maps: Maps,
        rate: float,
        ground_fill: GroundFill | None,
    ) -> None:
        self.scene, self.shared, self.verifier, self.rivals = scene, shared, verifier, shared.rivals
        self._scorer, self._index, self._maps, self._rate = scorer, index, maps, rate
        self._ground_fill = ground_fill
        self._limit: tuple[float, FillLimit] | None = None
        self._covers: dict[tuple[int, int, int], Cover] = {}

    def checks(self, regions: Sequence[Region], feedback: Feedback) -> list[Check]:
        """Return the regions' checks, with the cover of those that are not rejected."""
        checks, fills = self.verifier.checks_of(self.scene, regions, feedback.part(0, 0.8)), self._maps.fill
        wanted = [each for each, it in zip(regions, checks) if it.status != REJECTED and math.isfinite(it.probability)]
        self._measure(sorted((each for each in wanted if _key(each) not in self._covers), key=_key), feedback)
        covers = {_key(region): self._covers[_key(region)] for region in wanted}
        for index, (region, check) in enumerate(zip(regions, checks)):
            if cover := covers.get(_key(region)):
                check = check._replace(cover=cover.pixels, cover_error=cover.error)
            if fills and math.isfinite(check.probability):
                check = check._replace(fill=fills.image(Window(region.peak_row, region.peak_column, 1, 1)).item())
            checks[index] = check
        return checks

    def limit(self, threshold: float) -> FillLimit | None:
        """Return the limit at that threshold, or None if the method cannot score implants."""
        if not self._scorer.fits_any_cube:
            return None
        if self._limit is None or self._limit[0] != threshold:
            scorer = self._scorer.crowded(LIMIT.crowd) if self._scorer.crowded else self._scorer

            def score_of(cube: Cube) -> np.ndarray:
                return scorer.on(cube, slice(self._index, self._index + 1))(cube.whole)[0].score

            # A sample depends on the geometry alone, so this is the score of the background's.
            scores = sample_patches(self._maps.score, sample_size(self.scene), Feedback()).values[..., 0]
            rate = None if self._index in self._scorer.chance else self._rate
            limit = FillLimit(self.verifier, self.shared.background.sample, scores, threshold, score_of, rate)
            self._limit = threshold, limit
        return self._limit[1]

    def limit_image(self, threshold: float, window: Window) -> np.ndarray:
        """Return the limit in each pixel of a window, or NaN if it is not known."""
        block, limit, scores = self.scene.read(window), self.limit(threshold), self._maps.score.image(window)
        return block.image(limit.at(block.pixels, np.nan_to_num(scores).ravel()) if limit else scores.ravel() * np.nan)

    def _measure(self, regions: Sequence[Region], feedback: Feedback) -> None:
        objects = []
        for region in regions:
            if self._ground_fill or math.prod(region.box[2:]) > _LARGEST_OBJECT:
                self._covers[_key(region)] = self._summed(region)
            else:
                objects.append(region)
        if not objects:
            return
        meter = self._object_cover

        def covers_of(rows: slice) -> list[Cover]:
            blocks = (self.scene.read(each.box.grown(MARGIN, self.scene.shape)) for each in objects[rows])
            return list(map(meter.of, blocks, objects[rows]))

        parts = list(chunks(len(objects), _AT_ONCE))
        for rows, covers in zip(parts, in_parallel(covers_of, parts, self.scene.budget.threads)):
            feedback.check()
            for region, cover in zip(objects[rows], covers):
                self._covers[_key(region)] = Cover(cover.pixels, cover.error)
                self._correct_fills(region.box.grown(MARGIN, self.scene.shape), cover)

    def _correct_fills(self, window: Window, cover: Cover) -> None:
        """Put the measured fills in the method's map, where its own do not add up to the area.

        Those come from the library's spectrum alone, and are too low on an object that differs from that.
        """
        if (fills := self._maps.fill) and cover.fills is not None:
            own, is_near = fills.image(window), np.isfinite(cover.fills)
            if abs(own[is_near].sum() - cover.pixels) > 2 * cover.error:
                fills.write(window, np.where(is_near, cover.fills, own))

    def _summed(self, region: Region) -> Cover:
        """Return the cover of a region that has no ground around it to compare with, from the map of fills."""
        if not (fills := self._maps.fill):
            return Cover(math.nan, math.nan)
        total = float(np.nansum(fills.image(region.box)[region_mask(region.runs, region.box)], dtype=float))
        return Cover(total, total * (self._ground_fill.error if self._ground_fill else VARIABILITY.brightness))

    @cached_property
    def _object_cover(self) -> ObjectCover:
        claim = self.verifier.claim
        return ObjectCover(self.verifier.weigher, claim.target.mean * (1 if claim.is_picked else VARIABILITY.shade))


def _key(region: Region) -> tuple[int, int, int]:
    return region.peak_row, region.peak_column, region.pixels
