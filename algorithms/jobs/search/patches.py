"""The pixels around some places of a scene, side by side in one long image."""

from __future__ import annotations

import numpy as np

from ...numerics.cubes.blocks import Block, Cube, Window
from ...numerics.cubes.sampling import side_by_side
from ...numerics.detectors.detect import MARGIN

SIDE = 2 * MARGIN + 1


def patches_at(cube: Cube, places: np.ndarray) -> Block:
    """`places` are rows of (row, column). Beyond the cube's edge a patch has no data."""
    values = np.zeros((SIDE, len(places), SIDE, cube.shape[2]), np.float32)
    valid = np.zeros(values.shape[:3], bool)
    for window in cube.windows():
        starts = np.maximum(places - MARGIN, window[:2])
        stops = np.minimum(places + MARGIN + 1, np.add(window[:2], window[2:]))
        met = np.flatnonzero((starts < stops).all(axis=1))
        if not len(met):
            continue
        if not cube.is_in_memory:
            corner = starts[met].min(axis=0)
            window = Window(*corner.tolist(), *(stops[met].max(axis=0) - corner).tolist())
        block = cube.read(window)
        spans = np.stack([starts[met], stops[met]], axis=2)
        in_patch, in_block = _slices(spans, places[met] - MARGIN), _slices(spans, np.array(window[:2]))
        for index, (rows, columns), there in zip(met, in_patch, in_block):
            values[rows, index, columns], valid[rows, index, columns] = block.values[there], block.valid[there]
    return side_by_side(values, valid)


def _slices(spans: np.ndarray, corners: np.ndarray) -> list[tuple[slice, slice]]:
    """From places x (rows, columns) x (start, stop), counted from a corner for each or for all."""
    return [(slice(*rows), slice(*columns)) for rows, columns in (spans - corners[..., None]).tolist()]


def _apart(image: np.ndarray) -> np.ndarray:
    """As SIDE x patches x SIDE."""
    return image.reshape(SIDE, -1, SIDE, *image.shape[2:])


def middles(image: np.ndarray) -> np.ndarray:
    return image[MARGIN, MARGIN::SIDE]


def patch_sums(patches: Block, counted: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """The sum and the count of the `counted` pixels within `reach` of each middle."""
    near = slice(MARGIN - reach, MARGIN + reach + 1)
    weights = _apart(counted & patches.valid)[near, :, near].astype(np.float32)
    sums = np.einsum("rpc,rpcb->pb", weights, _apart(patches.values)[near, :, near])
    return sums.astype(float), weights.sum(axis=(0, 2))[:, None]
