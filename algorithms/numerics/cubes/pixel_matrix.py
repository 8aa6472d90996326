"""All of a cube's pixels as one matrix, for the two methods that cannot work on blocks."""

from __future__ import annotations

import numpy as np

from ...feedback import Feedback
from .blocks import Block, Cube, check_has_pixels

_COPIES = 6  # Of the matrix, in Float64, that either method holds at its peak.


class PixelMatrix:
    """This holds a cube in memory as the paper's matrix D: `pixels` are the valid pixels in row order."""

    def __init__(self, cube: Cube, method: str, feedback: Feedback) -> None:
        self._cube, self._method = cube, method
        self.check_fits(cube.shape[2])
        self._width = cube.shape[1]
        parts = [(self._positions_of(block), block.values[block.valid]) for block in cube.blocks(feedback)]
        positions, pixels = (np.concatenate(part) for part in zip(*parts))
        check_has_pixels(len(positions))
        order = np.argsort(positions)
        self._positions = positions[order]
        self.pixels = pixels[order].astype(np.float64)

    def check_fits(self, columns: int) -> None:
        """Refuse matrices of this many columns, with a row a pixel, that would exceed the budget."""
        self._cube.budget.check_fits(
            _COPIES * 8 * self._cube.most_pixels * columns,
            f"{self._method} holds the whole scene and",
            "choose a smaller AREA",
        )

    def rows_of(self, matrix: np.ndarray, block: Block) -> np.ndarray:
        """Return a block's share of a matrix that has one row for each of `pixels`."""
        rows = np.zeros((block.valid.size, matrix.shape[1]))
        rows[block.valid.ravel()] = matrix[np.searchsorted(self._positions, self._positions_of(block))]
        return rows

    def _positions_of(self, block: Block) -> np.ndarray:
        rows, columns = np.nonzero(block.valid)
        return (rows + block.window.row) * self._width + columns + block.window.column
