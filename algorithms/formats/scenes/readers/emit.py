"""EMIT L2A reflectance, put on the map by its geometry lookup table."""

from __future__ import annotations

from functools import partial
from typing import Callable

import numpy as np

from ....limits import Budget
from ....numerics.cubes.blocks import Window
from ...geo.grid import Grid
from ..source import BandTable, Source, of_bands
from ..unpacked import kept_by_chunks
from .file import SceneFile
from .product import Product

_CUBE, _AXES, _BANDS = "/reflectance", "row column band", "/sensor_band_parameters"
_LINES, _SAMPLES = "/location/glt_y", "/location/glt_x"
_FILL, _MASKED_BAND = -9999, -0.01
_SIDE, _READ_SIDE = 128, 48  # The swath lies aslant on the map, so only a small square maps to a small part of it.


def recognises(file: SceneFile) -> bool:
    return bool(
        file.container and file.container.find(_CUBE) and file.container.find(_BANDS) and file.container.find(_LINES)
    )


def read(file: SceneFile) -> Source:
    return Emit(file)


class Emit(Product):
    name = "EMIT"

    def __init__(self, file: SceneFile) -> None:
        super().__init__(file)
        self._swath_shape, self._chunk_of_swath = self.container.shape(_CUBE), self.container.chunk(_CUBE, 0, 1)
        self._read_swath = self._swath_reader()

    def close(self) -> None:
        super().close()
        self._read_swath = self._swath_reader()

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        values, swath = np.empty((*window[2:], len(bands)), np.float32), self._swath_shape
        lines, samples = (
            np.nan_to_num(self.container.values(table, list(window[:2]), list(window[2:]))).astype(int) - 1
            for table in (_LINES, _SAMPLES)
        )
        seen = (lines >= 0) & (samples >= 0) & (lines < swath[0]) & (samples < swath[1])
        for part in window.within(window).split(_READ_SIDE, _READ_SIDE):
            if (here := seen[part.slices]).any():
                down, across = lines[part.slices][here], samples[part.slices][here]
                box = Window(int(down.min()), int(across.min()), int(np.ptp(down)) + 1, int(np.ptp(across)) + 1)
                pixels = self._read_swath(box)[down - box.row, across - box.column]
                values[part.slices][here] = of_bands(pixels, bands)
        values[~seen] = _FILL
        return values

    def _swath_reader(self) -> Callable[[Window], np.ndarray]:
        """A product that was compressed since its delivery has its chunks along the swath, not along the map."""
        read = partial(self._cube, _CUBE, _AXES)
        if not self._chunk_of_swath:
            return read
        whole = Window(0, 0, *self._swath_shape[:2])
        return kept_by_chunks(read, whole, 4 * self.bands.count, self._chunk_of_swath, Budget()).read

    def _describe(self) -> tuple[Grid, BandTable]:
        file = self.container
        height, width = file.shape(_LINES)
        grid = Grid(
            width,
            height,
            tuple(file.numbers("", "geotransform").reshape(6).tolist()),
            file.attribute("", "spatial_ref"),
        )
        good = file.values_if_any(f"{_BANDS}/good_wavelengths")
        centres, widths = file.values(f"{_BANDS}/wavelengths"), file.values_if_any(f"{_BANDS}/fwhm")
        table = self._band_table(
            file.shape(_CUBE)[2], centres, widths, self._unmasked_bands() if good is None else good
        )
        table.nodata = _FILL
        return grid, table

    def _tile(self) -> tuple[int, int]:
        return _SIDE, _SIDE

    def _unmasked_bands(self) -> np.ndarray:
        """Early products have no list of good bands, but hold -0.01 in the others."""
        height, width, _ = self.container.shape(_CUBE)
        line = self._cube(_CUBE, _AXES, Window(height // 2, 0, 1, width))[0]
        masked = abs(line - _MASKED_BAND) < 0.002
        return ~(masked.any(axis=0) & (masked | (line == _FILL)).all(axis=0))
