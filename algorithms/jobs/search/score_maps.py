"""A search's images of the whole scene."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...feedback import Feedback
from ...numerics.cubes.blocks import Cube, Window, check_has_pixels
from ...numerics.cubes.scratch import ScratchImage
from ...numerics.detectors.method import ALL_TARGETS, FILL, Method, Scorer

_KEPT_SHARE = 0.1  # Of the memory budget. Larger maps go to scratch files.


class Maps(NamedTuple):
    """These are one material's score over the whole scene, and the further `bands` that its method gives."""

    score: ScratchImage
    bands: Mapping[str, ScratchImage]

    @property
    def fill(self) -> ScratchImage | None:
        return self.bands.get(FILL)


def score_maps(scene: Cube, method: Method, scorer: Scorer, count: int, feedback: Feedback) -> list[Maps]:
    """Score the scene in one pass, and return the maps of each of so many targets."""

    def blank() -> ScratchImage:
        return ScratchImage(scene.shape, scene.budget, scene.budget.share(_KEPT_SHARE / 2 / count))

    maps = [Maps(blank(), {name: blank() for name in method.bands}) for _ in range(count)]
    scores_of = scorer.on(scene, ALL_TARGETS)

    def work(window: Window) -> int:
        scores = scores_of(window)
        for kept, found in zip(maps, scores):
            kept.score.write(window, found.score)
            for name, image in kept.bands.items():
                image.write(window, found.bands[name])
        return np.count_nonzero(~np.isnan(scores[0].score))

    check_has_pixels(sum(scene.scan(work, feedback)))
    return maps
