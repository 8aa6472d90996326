"""The pixels around some places of a scene, side by side in one long image."""

from __future__ import annotations

import numpy as np

from ...numerics.cubes.blocks import Block, Cube, Window
from ...numerics.detectors.detect import MARGIN

SIDE = 2 * MARGIN + 1


def patches_at(cube: Cube, places: np.ndarray) -> Block:
    """`places` are rows of (row, column). Beyond the cube's edge a patch has no data."""
    values = np.zeros((SIDE, len(places), SIDE, cube.shape[2]), np.float32)
    valid = np.zeros(values.shape[:3], bool)
    steps = np.arange(-MARGIN, MARGIN + 1)
    rows, columns = np.broadcast_arrays(places[:, :1] + steps[:, None, None], places[:, 1:] + steps)
    for window in cube.windows():
        down, across = rows - window.row, columns - window.column
        inside = (down >= 0) & (down < window.height) & (across >= 0) & (across < window.width)
        if inside.any():
            down, across = rows[inside], columns[inside]
            top, left = (window.row, window.column) if cube.is_in_memory else (int(down.min()), int(across.min()))
            size = window[2:] if cube.is_in_memory else (int(down.max()) + 1 - top, int(across.max()) + 1 - left)
            block, at = cube.read(Window(top, left, *size)), (down - top, across - left)
            values[inside], valid[inside] = block.values[at], block.valid[at]
    return as_one_image(values, valid)


def as_one_image(values: np.ndarray, valid: np.ndarray) -> Block:
    """From SIDE x patches x SIDE."""
    width = valid.shape[1] * SIDE
    return Block(Window(0, 0, SIDE, width), values.reshape(SIDE, width, -1), valid.reshape(SIDE, width))


def apart(image: np.ndarray) -> np.ndarray:
    """As SIDE x patches x SIDE."""
    return image.reshape(SIDE, -1, SIDE, *image.shape[2:])


def middles(image: np.ndarray) -> np.ndarray:
    return image[MARGIN, MARGIN::SIDE]


def patch_sums(patches: Block, counted: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """The sum and the count of the `counted` pixels within `reach` of each middle."""
    near = slice(MARGIN - reach, MARGIN + reach + 1)
    weights = apart(counted & patches.valid)[near, :, near].astype(np.float32)
    sums = np.einsum("rpc,rpcb->pb", weights, apart(patches.values)[near, :, near])
    return sums.astype(float), weights.sum(axis=(0, 2))[:, None]
