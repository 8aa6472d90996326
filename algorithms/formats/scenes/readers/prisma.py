"""PRISMA L2D: two packed cubes, joined in order of wavelength."""

from __future__ import annotations

import numpy as np

from ....numerics.cubes.blocks import Window
from ...geo.grid import Grid
from ..source import BandTable, Source
from .file import SceneFile
from .product import Product, epsg_wkt

_FIELDS = "/HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields"
_DETECTORS = {"Vnir": f"{_FIELDS}/VNIR_Cube", "Swir": f"{_FIELDS}/SWIR_Cube"}
_PIXEL_METRES, _HIGHEST_COUNT = 30, 65535


def recognises(file: SceneFile) -> bool:
    return bool(file.container and file.container.find(_FIELDS))


def read(file: SceneFile) -> Source:
    return Prisma(file)


class Prisma(Product):
    name = "PRISMA"

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        counts = np.concatenate([self._cube(cube, "row band column", window) for cube in _DETECTORS.values()], axis=2)
        counts = counts[..., self._order]
        return np.where(counts.any(axis=2, keepdims=True), counts[..., bands].astype(np.float32), np.float32("nan"))

    def _describe(self) -> tuple[Grid, BandTable]:
        file = self.container
        counts = [file.shape(cube)[1] for cube in _DETECTORS.values()]

        def joined(pattern: str) -> np.ndarray:
            parts = (file.numbers("", pattern.format(detector)) for detector in _DETECTORS)
            return np.concatenate([np.broadcast_to(part, count) for part, count in zip(parts, counts)])

        self.chunk = file.chunk(_DETECTORS["Vnir"], 0, 2)
        centres = joined("List_Cw_{}")
        self._order = order = np.argsort(centres, kind="stable")[np.count_nonzero(centres <= 0) :]
        table = self._band_table(len(order), centres[order], joined("List_Fwhm_{}")[order])
        low, high = joined("L2Scale{}Min")[order], joined("L2Scale{}Max")[order]
        table.gains, table.offsets = (high - low) / _HIGHEST_COUNT, low
        height, _, width = file.shape(_DETECTORS["Vnir"])
        # The stated corner is the centre of the corner pixel.
        east, north = (float(file.numbers("", f"Product_ULcorner_{axis}")[0]) for axis in ("easting", "northing"))
        transform = east - _PIXEL_METRES / 2, _PIXEL_METRES, 0, north + _PIXEL_METRES / 2, 0, -_PIXEL_METRES
        return Grid(width, height, transform, epsg_wkt(file.numbers("", "Epsg_Code")[0])), table
