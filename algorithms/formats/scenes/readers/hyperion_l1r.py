"""Hyperion at level 1R: a swath in HDF4, with nothing in it that places each pixel."""

from __future__ import annotations

import numpy as np

from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...geo.gdal_access import gdal
from ...geo.grid import Grid
from .. import hyperion
from ..source import BandTable, Source, of_bands
from .product import Product
from .scene_file import SceneFile
from .swath_geolocation import UNPLACED

_HDF4 = b"\x0e\x03\x13\x01"


def recognises(file: SceneFile) -> bool:
    return file.path.lower().endswith(".l1r") and file.head.startswith(_HDF4)


def read(file: SceneFile) -> Source:
    if gdal.GetDriverByName("HDF4") is None:
        raise HyperSiftError(
            f"{file.path} cannot be read, since this GDAL lacks its HDF4 driver. Install it (conda: libgdal-hdf4), or "
            "download the scene as GeoTIFF."
        )
    return Hyperion(file)


class Hyperion(Product):
    name = "Hyperion"

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        return of_bands(self._cube(self._data, "row band column", window), bands)

    def _describe(self) -> tuple[Grid, BandTable]:
        file = self.container
        cubes = [path for path in file.arrays() if file.shape(path)[1:-1] == (hyperion.BANDS,)]
        # Its flags have the same shape, in bytes.
        self._data = max(cubes, key=lambda path: file.ask(path, lambda array: array.GetDataType().GetSize()))
        height, count, width = file.shape(self._data)
        table = hyperion.band_table(np.arange(1, count + 1))
        table.warnings.append(UNPLACED.replace("Use the product as it was delivered", "Level 1T is on a map"))
        return Grid(width, height), table
