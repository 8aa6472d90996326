"""An evenly spread sample of a cube that depends on its geometry alone, not on its blocks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...feedback import Feedback
from .blocks import CELL, Block, Cube, Window, check_has_pixels, mosaic

PATCH = CELL // 2  # Many small patches meet more of a scene's materials than a few large ones.
GUTTER = 4  # Empty columns between patches, so that no neighbourhood spans two.
_MOST_PIXELS = 32_768
_PLASTIC_NUMBER = 1.324717957244746  # Its powers give the R2 sequence, which covers a grid evenly.


def r2_order(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return a number in 0..1 for each position, such that those below any cut-off are spread evenly.

    It is the low-discrepancy pattern of the R2 sequence, used as a dither mask.
    """
    return (0.5 + rows / _PLASTIC_NUMBER + columns / _PLASTIC_NUMBER**2) % 1


class Sampler:
    """A sampler keeps the squares of `side` pixels that hold data and come first in R2 order, up to `pixels`."""

    def __init__(self, side: int, pixels: int) -> None:
        self._side = side
        self._most = pixels // side**2
        self._cutoff = 1.0
        self._parts: list[tuple[np.ndarray, ...]] = []

    def add(self, block: Block) -> None:
        side, (row, column, height, width) = self._side, block.window
        down, across = np.mgrid[0:height:side, 0:width:side]
        order = r2_order((row + down) // side, (column + across) // side)
        down, across, order = (values[order < self._cutoff] for values in (down, across, order))
        rows = down[:, None, None] + np.arange(side)[:, None]
        columns = across[:, None, None] + np.arange(side)
        inside = (rows < height) & (columns < width)
        rows, columns = np.minimum(rows, height - 1), np.minimum(columns, width - 1)
        valid = block.valid[rows, columns] & inside
        used = valid.any(axis=(1, 2))
        if used.sum() + sum(len(part[0]) for part in self._parts) > 1.25 * self._most:
            self._trim(order[used])
            used &= order < self._cutoff
        self._parts.append((order[used], valid[used], block.values[rows[used], columns[used]]))

    def squares(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the values (squares x side x side x bands), and the mask of the valid pixels."""
        self._trim()
        order, valid, values = (np.concatenate(part) for part in zip(*self._parts))
        check_has_pixels(len(order))
        ranks = np.argsort(order)
        return values[ranks], valid[ranks]

    def _trim(self, *coming: np.ndarray) -> None:
        """Lower the cut-off until no more squares than are wanted lie below it.

        `coming` are the orders of squares that have not been copied yet, and most of which need not be.
        """
        orders = np.concatenate([*(part[0] for part in self._parts), *coming])
        if len(orders) > self._most:
            self._cutoff = np.partition(orders, self._most)[self._most]
            for index, part in enumerate(self._parts):
                self._parts[index] = tuple(values[part[0] < self._cutoff] for values in part)


def sample_size(cube: Cube) -> int:
    """Return how many pixels to sample.

    That is all of a small cube. Otherwise it is enough for a covariance, and more as the cube grows. Very many bands
    leave room for fewer.
    """
    pixels = (
        _MOST_PIXELS
        if cube.shape[0] * cube.shape[1] <= _MOST_PIXELS
        else max(cube.most_pixels // 24, _MOST_PIXELS // 2)
    )
    return min(pixels, _MOST_PIXELS, max(8_000_000 // cube.shape[2], 12 * cube.shape[2]))


class PatchSampler:
    """This sampler keeps all of a small cube, and else patches of it. Give it every block."""

    def __init__(self, cube: Cube, pixels: int) -> None:
        self._whole = cube.whole if cube.shape[0] * cube.shape[1] <= pixels else None
        self._patches, self._blocks = Sampler(PATCH, pixels), list[Block]()

    def add(self, block: Block) -> None:
        (self._blocks.append if self._whole else self._patches.add)(block)

    def image(self) -> Block:
        """Return the cube itself, or its patches side by side in one long image."""
        if self._whole:
            block = mosaic(self._blocks, self._whole, self._blocks[0].values.dtype.type)
            check_has_pixels(int(block.valid.sum()))
            return replace(block, values=np.ascontiguousarray(block.values))
        values, valid = self._patches.squares()
        values[~valid] = 0
        values = np.pad(values.swapaxes(0, 1), [(0, 0), (0, 0), (0, GUTTER), (0, 0)])
        valid = np.pad(valid.swapaxes(0, 1), [(0, 0), (0, 0), (0, GUTTER)])
        return side_by_side(values, valid)


def sample_patches(cube: Cube, pixels: int, feedback: Feedback) -> Block:
    """Return the cube itself if it is small, and else patches of it, side by side in one long image."""
    sampler = PatchSampler(cube, pixels)
    for block in cube.blocks(feedback):
        sampler.add(block)
    return sampler.image()


def side_by_side(values: np.ndarray, valid: np.ndarray) -> Block:
    """Return patches, given as rows x patches x columns, as the block of one long image."""
    height, width = len(valid), valid[0].size
    return Block(Window(0, 0, height, width), values.reshape(height, width, -1), valid.reshape(height, width))
