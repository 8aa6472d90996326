"""The pixels around some places of a cube, side by side in one long image."""

from __future__ import annotations

import numpy as np

from .blocks import Block, Cube, Window
from .sampling import side_by_side


def patches_at(cube: Cube, places: np.ndarray, reach: int) -> Block:
    """Return the squares within `reach` of the places, which are rows of (row, column), reading each block once."""
    values = np.zeros((2 * reach + 1, len(places), 2 * reach + 1, cube.shape[2]), np.float32)
    valid = np.zeros(values.shape[:3], bool)
    for window in cube.windows():
        starts = np.maximum(places - reach, window[:2])
        stops = np.minimum(places + reach + 1, np.add(window[:2], window[2:]))
        met = np.flatnonzero((starts < stops).all(axis=1))
        if not len(met):
            continue
        if not cube.is_in_memory:
            corner = starts[met].min(axis=0)
            window = Window(*corner.tolist(), *(stops[met].max(axis=0) - corner).tolist())
        block = cube.read(window)
        spans = np.stack([starts[met], stops[met]], axis=2)
        in_patch, in_block = _slices(spans, places[met] - reach), _slices(spans, np.array(window[:2]))
        for index, (rows, columns), there in zip(met, in_patch, in_block):
            values[rows, index, columns], valid[rows, index, columns] = block.values[there], block.valid[there]
    return side_by_side(values, valid)


def separated(image: np.ndarray) -> np.ndarray:
    """Return a view of an image of patches as rows x columns x patches, and then any bands."""
    return image.reshape(len(image), -1, len(image), *image.shape[2:]).swapaxes(1, 2)


def middles(image: np.ndarray) -> np.ndarray:
    """Return a view of the middle pixel of each patch."""
    return image[len(image) // 2, len(image) // 2 :: len(image)]


def _slices(spans: np.ndarray, corners: np.ndarray) -> list[tuple[slice, slice]]:
    """Return spans, as places x (rows, columns) x (start, stop), counted from a corner for each or for all."""
    return [(slice(*rows), slice(*columns)) for rows, columns in (spans - corners[..., None]).tolist()]
