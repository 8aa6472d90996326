"""A cube at a glance: made smaller without losing its peaks, or made one band."""

from __future__ import annotations

import numpy as np

from ...feedback import Feedback
from .blocks import Block, Cube


def max_pooled(image: np.ndarray, factor: int) -> np.ndarray:
    """Return the greatest value in each square of `factor` pixels, NaN only where all are."""
    for axis in (0, 1):
        image = np.fmax.reduceat(image, np.arange(0, image.shape[axis], factor), axis=axis)
    return image


def thumbnail(cube: Cube, longest_side: int, feedback: Feedback) -> np.ndarray:
    """Return the whole cube, reduced by max pooling until it fits that side."""
    factor = -(-max(cube.shape[:2]) // longest_side)
    small = np.full((-(-cube.shape[0] // factor), -(-cube.shape[1] // factor), cube.shape[2]), np.nan, np.float32)
    for block in cube.blocks(feedback):
        (row, above), (column, left) = divmod(block.window.row, factor), divmod(block.window.column, factor)
        part = max_pooled(
            np.pad(block.image(block.pixels), [(above, 0), (left, 0), (0, 0)], constant_values=np.nan), factor
        )
        place = small[row : row + part.shape[0], column : column + part.shape[1]]
        np.fmax(place, part, out=place)
    return small


def power_db(block: Block) -> np.ndarray:
    """Return 10 log₁₀ of each pixel's mean squared reflectance over the bands."""
    power = np.einsum("ij,ij->i", block.pixels, block.pixels, dtype=float) / block.values.shape[2]
    return 10 * np.log10(np.maximum(power, 1e-30))
