"""A cube at a glance: made smaller without losing its peaks, or made one band."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...feedback import Feedback
from .blocks import Block, Cube, Window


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


class Subsample:
    """This keeps evenly spaced pixels of the images that pass by, in an `image` of `depth` bands that fits a side."""

    def __init__(self, shape: tuple[int, ...], longest_side: int, depth: int) -> None:
        self._step = step = -(-max(shape[:2]) // longest_side)
        self.image = np.full((-(-shape[0] // step), -(-shape[1] // step), depth), np.nan, np.float32)

    def add(self, window: Window, images: Sequence[np.ndarray]) -> None:
        """Keep its part of a window's images, whose bands follow each other."""
        step = self._step
        part = np.dstack([image[-window.row % step :: step, -window.column % step :: step] for image in images])
        top, left = -(-window.row // step), -(-window.column // step)
        self.image[top : top + part.shape[0], left : left + part.shape[1]] = part


def power_db(block: Block) -> np.ndarray:
    """Return 10 log₁₀ of each pixel's mean squared reflectance over the bands."""
    power = np.einsum("ij,ij->i", block.pixels, block.pixels, dtype=float) / block.values.shape[2]
    return 10 * np.log10(np.maximum(power, 1e-30))
