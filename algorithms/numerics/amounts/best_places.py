"""The best places to visit among some regions, spaced apart."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..cubes.blocks import Window
from ..cubes.scratch import ScratchImage
from ..evaluation.regions import Region, region_mask

MOST_SITES, _MOST_CANDIDATES = 20, 250_000
_LEAST_SPACING, _ACROSS_THE_SCENE = 5, 15  # In pixels, and as sites along the scene's longer side.


def best_places(regions: Sequence[Region], score: ScratchImage) -> list[tuple[int, int, int, float]]:
    """Return each place's region, row, column and score, the best first.

    Each is the highest pixel that is not near an earlier one. A small region gives one at most, and a large one many.
    """
    spacing = max(max(score.shape[:2]) / _ACROSS_THE_SCENE, _LEAST_SPACING)
    parts = [np.zeros((0, 4))]
    for index, region in enumerate(regions):
        found = np.array([[region.peak_row, region.peak_column, region.peak]])
        if region.pixels > spacing and max(region.box[2:]) > spacing:
            found = _candidates(region, score)
        parts.append(np.column_stack([np.full(len(found), index), found]))
    candidates, places = np.vstack(parts), list[tuple[int, int, int, float]]()
    while len(candidates) and len(places) < MOST_SITES:
        owner, row, column, peak = candidates[candidates[:, 3].argmax()].tolist()
        places.append((int(owner), int(row), int(column), peak))
        candidates = candidates[np.hypot(candidates[:, 1] - row, candidates[:, 2] - column) >= spacing]
    return places


def _candidates(region: Region, score: ScratchImage) -> np.ndarray:
    """Return the row, column and score of the region's pixels.

    A very large region is read in strips, and gives only the highest pixel in each column of a strip.
    """
    box, found = region.box, []
    height = -(-box.height * box.width // _MOST_CANDIDATES)
    if height == 1:
        inside = region_mask(region.runs, box)
        return np.column_stack([np.argwhere(inside) + box[:2], score.image(box)[inside]])
    for top in range(box.row, box.row + box.height, height):
        strip = Window(top, box.column, min(height, box.row + box.height - top), box.width)
        runs = region.runs[slice(*np.searchsorted(region.runs[:, 0], [top, top + height]))]
        scores = np.where(region_mask(runs, strip), score.image(strip), -np.inf)
        highest = np.column_stack([top + scores.argmax(axis=0), box.column + np.arange(box.width), scores.max(axis=0)])
        found.append(highest[highest[:, 2] > -np.inf])
    return np.vstack(found)
