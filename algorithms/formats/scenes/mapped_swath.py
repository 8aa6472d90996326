"""A swath's pixels, read where its lookup table puts them."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...numerics.cubes.blocks import Window
from ..geo.swath import Swath
from .source import of_bands

TILE = 128, 128
_READ_SIDE = 48  # A swath lies aslant on the map, so only a small square maps to a small part of it.


class MappedSwath:
    """This reads a swath as an image of its map.

    `read_swath` gives a window of the swath with all its bands, which is not written to.
    """

    def __init__(self, swath: Swath, read_swath: Callable[[Window], np.ndarray], dtype: np.dtype) -> None:
        self._swath, self._read_swath, self._dtype = swath, read_swath, np.result_type(dtype.type, np.float32)

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        """Return the stored values as `Source.read` does, with NaN beside the swath."""
        values = np.empty((*window[2:], len(bands)), self._dtype)
        lines, samples = self._swath.lines_and_samples(*window.slices)
        for part in window.within(window).split(_READ_SIDE, _READ_SIDE):
            if (here := samples[part.slices] >= 0).any():
                down, across = lines[part.slices][here], samples[part.slices][here]
                box = Window(int(down.min()), int(across.min()), int(np.ptp(down)) + 1, int(np.ptp(across)) + 1)
                values[part.slices][here] = of_bands(self._read_swath(box)[down - box.row, across - box.column], bands)
        values[samples < 0] = np.nan
        return values
