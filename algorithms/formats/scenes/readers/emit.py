"""EMIT L2A reflectance, put on the map by its geometry lookup table."""

from __future__ import annotations

import numpy as np

from ....numerics.cubes.blocks import Window
from ...geo.grid import Grid
from ..source import BandTable, Source
from .file import SceneFile
from .product import Product

_CUBE, _AXES, _BANDS = "/reflectance", "row column band", "/sensor_band_parameters"
_LINES, _SAMPLES = "/location/glt_y", "/location/glt_x"
_FILL, _MASKED_BAND = -9999, -0.01
_SIDE = 128  # The swath lies aslant on the map, so only a small square maps to a small part of it.


def recognises(file: SceneFile) -> bool:
    return bool(
        file.container and file.container.find(_CUBE) and file.container.find(_BANDS) and file.container.find(_LINES)
    )


def read(file: SceneFile) -> Source:
    return Emit(file)


class Emit(Product):
    name = "EMIT"

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        values = np.full((window.height, window.width, len(bands)), _FILL, np.float32)
        swath_height, swath_width, _ = self.container.shape(_CUBE)
        for part in window.split(2 * _SIDE, 2 * _SIDE if window.height > 1 else _SIDE // 4):
            lines, samples = (
                np.nan_to_num(self.container.values(table, list(part[:2]), list(part[2:]))).astype(int) - 1
                for table in (_LINES, _SAMPLES)
            )
            seen = (lines >= 0) & (samples >= 0) & (lines < swath_height) & (samples < swath_width)
            if seen.any():
                lines, samples = lines[seen], samples[seen]
                box = Window(int(lines.min()), int(samples.min()), int(np.ptp(lines)) + 1, int(np.ptp(samples)) + 1)
                swath = self._cube(_CUBE, _AXES, box)
                values[part.within(window).slices][seen] = swath[lines - box.row, samples - box.column].take(
                    bands, axis=1
                )
        return values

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
