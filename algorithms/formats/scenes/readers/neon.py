"""NEON airborne reflectance in HDF5."""

from __future__ import annotations

import numpy as np

from ....numerics.cubes.blocks import Window
from ...geo.grid import Grid
from ..source import BandTable, Source, of_bands
from .container import Container
from .file import SceneFile
from .product import Product, epsg_wkt


def recognises(file: SceneFile) -> bool:
    return bool(file.container and _reflectance_group(file.container))


def read(file: SceneFile) -> Source:
    return Neon(file)


class Neon(Product):
    name = "NEON"

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        return of_bands(self._cube(self._data, "row column band", window), bands)

    def _describe(self) -> tuple[Grid, BandTable]:
        file, group = self.container, _reflectance_group(self.container)
        self._data = f"{group}/Reflectance_Data"
        height, width, count = file.shape(self._data)
        self.chunk = file.chunk(self._data, 0, 1)
        centres = file.values(f"{group}/Metadata/Spectral_Data/Wavelength")
        good = np.ones(len(centres), bool)
        for number in (1, 2):
            span = file.numbers(group, f"Band_Window_{number}_Nanometers", needed=False)
            if span is not None:
                good &= (centres < span[0]) | (centres > span[1])
        table = self._band_table(count, centres, file.values_if_any(f"{group}/Metadata/Spectral_Data/FWHM"), good)
        table.divisor = float(file.numbers(self._data, "Scale_Factor")[0])
        table.nodata = float(file.numbers(self._data, "Data_Ignore_Value")[0])
        system = f"{group}/Metadata/Coordinate_System"
        # As in ENVI: a tie pixel counted from 1, its easting and northing, and the pixel's size.
        column, row, east, north, across, down = map(float, file.text(f"{system}/Map_Info").split(",")[1:7])
        transform = east - (column - 1) * across, across, 0, north + (row - 1) * down, 0, -down
        return Grid(width, height, transform, epsg_wkt(file.text(f"{system}/EPSG Code"))), table


def _reflectance_group(container: Container) -> str:
    """It lies under the site's name."""
    groups = (f"/{site}/Reflectance" for site in container.groups())
    return next((group for group in groups if container.find(f"{group}/Reflectance_Data")), "")
