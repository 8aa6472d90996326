"""The best places to visit among some regions, spaced apart."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..cubes.scratch import ScratchImage
from ..evaluation.regions import Region, region_mask

MOST_SITES = 20
_LEAST_SPACING, _ACROSS_THE_SCENE = 5, 15  # In pixels, and as sites along the scene's longer side.


def best_places(regions: Sequence[Region], score: ScratchImage) -> list[tuple[int, int, int, float]]:
    """Return each place's region, row, column and score, the best first.

    Each is the highest pixel that is not near an earlier one. A small region gives one at most, and a large one many.
    """
    spacing = max(max(score.shape[:2]) / _ACROSS_THE_SCENE, _LEAST_SPACING)
    parts = [np.zeros((0, 4))]
    for index, region in enumerate(regions):
        found = np.array([[region.peak_row, region.peak_column, region.peak]])
        if region.pixels > spacing and max((box := region.box)[2:]) > spacing:
            inside = region_mask(region.runs, box)
            found = np.column_stack([np.argwhere(inside) + box[:2], score.image(box)[inside]])
        parts.append(np.column_stack([np.full(len(found), index), found]))
    candidates, places = np.vstack(parts), list[tuple[int, int, int, float]]()
    while len(candidates) and len(places) < MOST_SITES:
        owner, row, column, peak = candidates[candidates[:, 3].argmax()].tolist()
        places.append((int(owner), int(row), int(column), peak))
        candidates = candidates[np.hypot(candidates[:, 1] - row, candidates[:, 2] - column) >= spacing]
    return places
