"""NEON airborne reflectance and radiance in HDF5. Radiance is kept as a whole part and a fraction, in two arrays."""

from __future__ import annotations

import numpy as np

from ....numerics.cubes.blocks import Window
from ...geo.grid import Grid
from ...text.envi_header import EnviHeader
from ..envi_map import grid_of_header
from ..flags import ATCOR_MAP, flags_in_layer
from ..quantity import RADIANCE, Quantity
from ..source import BandTable, Source, of_bands
from .container import Container
from .product import Product, epsg_wkt
from .scene_file import SceneFile

_AXES, _WHOLE_PART, _FRACTION = "row column band", "RadianceIntegerPart", "RadianceDecimalPart"


def recognises(file: SceneFile) -> bool:
    return bool(file.container and _data_of(file.container))


def read(file: SceneFile) -> Source:
    return Neon(file)


class Neon(Product):
    name = "NEON"

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        values = of_bands(self._cube(self._data, _AXES, window), bands)
        if not self._data.endswith(_WHOLE_PART):
            return values
        fraction = self._data.replace(_WHOLE_PART, _FRACTION)
        parts = of_bands(self._cube(fraction, _AXES, window), bands)
        radiance = values + parts / np.float32(self.container.numbers(fraction, "Scale_Factor")[0])
        for path, stored in ((self._data, values), (fraction, parts)):
            if (marker := self.container.numbers(path, "Data_Ignore_Value", needed=False)) is not None:
                radiance[stored == marker[0]] = np.nan
        return radiance.astype(np.float32, copy=False)

    def _describe(self) -> tuple[Grid, BandTable]:
        file, self._data = self.container, _data_of(self.container)
        group = self._data.rpartition("/")[0]
        height, width, count = file.shape(self._data)
        self.chunk = file.chunk(self._data, 0, 1)
        centres = file.values(f"{group}/Metadata/Spectral_Data/Wavelength")
        good = np.ones(len(centres), bool)
        for number in (1, 2):
            span = file.numbers(group, f"Band_Window_{number}_Nanometers", needed=False)
            if span is not None:
                good &= (centres < span[0]) | (centres > span[1])
        table = self._band_table(count, centres, file.values_if_any(f"{group}/Metadata/Spectral_Data/FWHM"), good)
        if self._data.endswith(_WHOLE_PART):
            table.quantity = Quantity(RADIANCE, "it is NEON's radiance")
        else:
            table.divisor = float(file.numbers(self._data, "Scale_Factor")[0])
            marker = file.numbers(self._data, "Data_Ignore_Value", needed=False)
            table.nodata = None if marker is None else float(marker[0])
        if file.find(path := f"{group}/Metadata/Ancillary_Imagery/{ATCOR_MAP}") and file.shape(path) == (height, width):
            self.flags = flags_in_layer(ATCOR_MAP, ATCOR_MAP, lambda part: file.values(path, [*part[:2]], [*part[2:]]))
        system = f"{group}/Metadata/Coordinate_System"
        # As in ENVI: a tie pixel counted from 1, its easting and northing, and the pixel's size.
        column, row, east, north, across, down = map(float, file.text(f"{system}/Map_Info").split(",")[1:7])
        transform = east - (column - 1) * across, across, 0, north + (row - 1) * down, 0, -down
        if file.find(f"{system}/EPSG Code"):
            return Grid(width, height, transform, epsg_wkt(file.text(f"{system}/EPSG Code"))), table
        return grid_of_header(EnviHeader({"map info": file.text(f"{system}/Map_Info")}), width, height, table), table


def _data_of(container: Container) -> str:
    """Return the path of the cube, which lies under the site's name."""
    names = ("Reflectance/Reflectance_Data", f"Radiance/{_WHOLE_PART}")
    return next(filter(container.find, (f"/{site}/{name}" for site in container.groups() for name in names)), "")
