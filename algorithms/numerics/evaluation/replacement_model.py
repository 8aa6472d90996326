"""The paper's replacement model, and where to put the implants."""

from __future__ import annotations

import numpy as np

from ...errors import HyperSiftError
from ..cubes.blocks import Window

_BLOCKS, _BLOCK_HEIGHT, _BLOCK_WIDTH, _STEP = 7, 6, 3, 6
_SPACING = 10  # Scattered implants lie in no other's 9 x 9 window, and take 1 pixel in 200.


def check_fill(fill: float) -> None:
    if not 0 < fill <= 1:
        raise HyperSiftError(f"FILL is the target's fraction of a pixel, above 0 and up to 1, not {fill:g}.")


def implanted(values: np.ndarray, where: np.ndarray, target: np.ndarray, fill: float | np.ndarray) -> np.ndarray:
    """Return a copy of `values` with each pixel b in `where` replaced by fill·t + (1 − fill)·b."""
    result = values.copy()
    result[where] = fill * target + (1 - fill) * values[where]
    return result


def convoy(shape: tuple[int, ...]) -> list[Window]:
    """Return the paper's seven blocks of 6 x 3 pixels, in a row at the middle of the image."""
    length = (_BLOCKS - 1) * _STEP + _BLOCK_WIDTH
    if shape[0] < _BLOCK_HEIGHT or shape[1] < length:
        raise HyperSiftError(
            f"The paper's convoy needs {length} columns and {_BLOCK_HEIGHT} rows, and the scene has "
            f"{shape[1]} and {shape[0]}. Give LOCATIONS instead."
        )
    row, column = (shape[0] - _BLOCK_HEIGHT) // 2, max((shape[1] - _BLOCKS * _STEP) // 2, 0)
    return [Window(row, column + block * _STEP, _BLOCK_HEIGHT, _BLOCK_WIDTH) for block in range(_BLOCKS)]


def scattered(valid: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return a mask of single pixels, far apart and too few to change the background."""
    candidates = np.argwhere(valid)
    row, column = candidates[generator.integers(len(candidates))] % _SPACING
    lattice = np.zeros_like(valid)
    lattice[row::_SPACING, column::_SPACING] = True
    places = np.flatnonzero(lattice & valid)
    where = np.zeros(valid.size, bool)
    where[generator.choice(places, -(-len(places) // 2), replace=False)] = True
    return where.reshape(valid.shape)
