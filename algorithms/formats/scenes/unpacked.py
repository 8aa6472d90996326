"""A compressed file, unpacked along its own chunks and once a run, however often it is read."""

from __future__ import annotations

import numpy as np

from ...limits import Budget
from ...numerics.cubes.blocks import Window
from ...numerics.cubes.kept import KeptImage
from .source import Source

_KEPT_SHARE, _TILE_SHARE = 0.12, 0.1  # Of the memory budget. The rest is kept in a scratch file.
_LEAST_TILE_PIXELS = 8192


class Unpacked:
    def __init__(self, source: Source, chunk: tuple[int, int], budget: Budget) -> None:
        """`chunk` is in rows and columns; 0 where its length is unknown."""
        whole, every = Window(0, 0, source.grid.height, source.grid.width), np.arange(source.bands.count)
        most = max(budget.share(_TILE_SHARE) // (len(every) * source.dtype.itemsize), 1)
        height, width = chunk[0] or whole.height, min(chunk[1] or whole.width, whole.width)
        height = max(min(height * max(_LEAST_TILE_PIXELS // (height * width), 1), most // width), 1)
        self._image = KeptImage(
            whole.split(height, width), lambda tile: source.read(tile, every), budget.share(_KEPT_SHARE)
        )

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        """A copy, as `Source.read` gives it."""
        stored = self._image.read(window)
        if stored.strides[2] > stored.itemsize:  # It lies band by band, and is quickest to copy so.
            return stored.transpose(2, 0, 1)[bands].transpose(1, 2, 0)
        return stored.copy() if np.array_equal(bands, np.arange(stored.shape[2])) else stored.take(bands, axis=2)
