"""A search's images of the whole scene."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...feedback import Feedback
from ...formats.scenes.scene import Scene
from ...numerics.cubes.blocks import Window, check_has_pixels
from ...numerics.cubes.scratch import ScratchImage
from ...numerics.detectors.method import Method, Scorer

_KEPT_SHARE = 0.1  # Of the memory budget. Larger maps go to scratch files.


class Maps(NamedTuple):
    """One material's score over the whole scene, and its fill where the method gives one."""

    score: ScratchImage
    fill: ScratchImage | None


def score_maps(scene: Scene, method: Method, scorer: Scorer, count: int, feedback: Feedback) -> list[Maps]:
    def blank() -> ScratchImage:
        return ScratchImage(scene.shape, scene.budget, scene.budget.share(_KEPT_SHARE / 2 / count))

    maps = [Maps(blank(), blank() if method.gives_fill else None) for _ in range(count)]

    def work(window: Window) -> int:
        scores = scorer.score(window)
        for (score_map, fill_map), (score, fill) in zip(maps, scores):
            score_map.write(window, score)
            if fill_map and fill is not None:
                fill_map.write(window, fill)
        return np.count_nonzero(~np.isnan(scores[0].score))

    check_has_pixels(sum(scene.scan(work, feedback)))
    return maps
