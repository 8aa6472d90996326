"""PRISMA, from L1 to L2D: two packed cubes, joined in order of wavelength. All but L2D are swaths."""

from __future__ import annotations

from functools import partial

import numpy as np

from ....numerics.cubes.blocks import Window
from ...geo.grid import Grid
from ..flags import BAD, CLOUD, Flag
from ..quantity import RADIANCE, Quantity
from ..source import BandTable, Source
from .container import Container
from .product import Product, epsg_wkt
from .scene_file import SceneFile
from .swath_geolocation import swath_grid

_FIELDS = "/HDFEOS/SWATHS/PRS_{}_HCO/Data Fields"
_LEVELS, _DETECTORS = ("L2D", "L2C", "L2B", "L1"), ("Vnir", "Swir")
_PIXEL_METRES, _HIGHEST_COUNT = 30, 65535
# Each error matrix, its codes for a bad value, and the share of a pixel's bands that may have them. A negative
# reflectance, code 2 of L2, is usual in some bands of a dark pixel. Code 3 of L1 is only a lower confidence.
_ERRORS = (
    ("PIXEL_L2_ERR_MATRIX", (1, 3), 0),
    ("PIXEL_L2_ERR_MATRIX", (2,), 0.25),
    ("PIXEL_SAT_ERR_MATRIX", (1, 2, 4), 0),
)


def recognises(file: SceneFile) -> bool:
    return bool(file.container and _level_of(file.container))


def read(file: SceneFile) -> Source:
    return Prisma(file)


class Prisma(Product):
    name = "PRISMA"

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        counts = self._joined_cubes("Cube", window)
        values = np.where(counts.any(axis=2, keepdims=True), counts[..., bands].astype(np.float32), np.float32("nan"))
        values[..., self._is_doubled[bands]] = np.nan
        return values

    def _describe(self) -> tuple[Grid, BandTable]:
        file, level = self.container, _level_of(self.container)
        self._fields = _FIELDS.format(level)
        cube = f"{self._fields}/VNIR_Cube"
        (height, count, width), self.chunk = file.shape(cube), file.chunk(cube, 0, 2)
        centres = self._joined("List_Cw_{}")
        self._order = order = np.argsort(centres, kind="stable")[np.count_nonzero(centres <= 0) :]
        # Where both detectors see, they differ by a few percent, and taking both would give a sawtooth.
        self._is_doubled = (order < count) & (
            centres[order] >= centres[count:][centres[count:] > 0].min(initial=np.inf)
        )
        table = self._band_table(len(order), centres[order], self._joined("List_Fwhm_{}")[order], ~self._is_doubled)
        if self._is_doubled.any():
            table.notes.append("Where its two detectors overlap, the SWIR is used, and the VNIR's bands are flagged.")
        if level == "L1":
            table.gains, table.offsets = 1 / self._joined("ScaleFactor_{}")[order], -self._joined("Offset_{}")[order]
        else:
            low, high = self._joined("L2Scale{}Min")[order], self._joined("L2Scale{}Max")[order]
            table.gains, table.offsets = (high - low) / _HIGHEST_COUNT, low
        table.quantity = Quantity(RADIANCE, f"it is PRISMA {level}") if level in ("L1", "L2B") else None
        self.flags = self._flags()
        if level != "L2D":
            self.map_grid = swath_grid([file], cube, (height, width), table)
            return Grid(width, height), table
        # The stated corner is the centre of the corner pixel.
        east, north = (float(file.numbers("", f"Product_ULcorner_{axis}")[0]) for axis in ("easting", "northing"))
        transform = east - _PIXEL_METRES / 2, _PIXEL_METRES, 0, north + _PIXEL_METRES / 2, 0, -_PIXEL_METRES
        return Grid(width, height, transform, epsg_wkt(file.numbers("", "Epsg_Code")[0])), table

    def _flags(self) -> list[Flag]:
        def errors(matrix: str, codes: tuple[int, ...], window: Window) -> np.ndarray:
            return np.isin(self._joined_cubes(matrix, window), codes)

        flags = [
            Flag(BAD, matrix, partial(errors, matrix, codes), by_band=True, tolerated=tolerated)
            for matrix, codes, tolerated in _ERRORS
            if all(self.container.find(f"{self._fields}/{each.upper()}_{matrix}") for each in _DETECTORS)
        ]
        return [*self._flags_where_one({f"{self._fields}/Cloud_Mask": CLOUD}), *flags]

    def _joined(self, attribute: str) -> np.ndarray:
        """Return a value for each stored band of both detectors."""
        counts = (self.container.shape(f"{self._fields}/{each.upper()}_Cube")[1] for each in _DETECTORS)
        parts = (self.container.numbers("", attribute.format(detector)) for detector in _DETECTORS)
        return np.concatenate(list(map(np.broadcast_to, parts, counts)))

    def _joined_cubes(self, name: str, window: Window) -> np.ndarray:
        cubes = [self._cube(f"{self._fields}/{each.upper()}_{name}", "row band column", window) for each in _DETECTORS]
        return np.concatenate(cubes, axis=2)[..., self._order]


def _level_of(container: Container) -> str:
    return next((level for level in _LEVELS if container.find(_FIELDS.format(level))), "")
