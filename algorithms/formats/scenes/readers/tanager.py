"""Planet's Tanager in HDF5: radiance or surface reflectance, on a map or as a swath."""

from __future__ import annotations

import re

import numpy as np

from ....numerics.cubes.blocks import Window
from ...geo.grid import Grid
from ..flags import CIRRUS, CLOUD
from ..quantity import RADIANCE, Quantity
from ..side_files import add_side_files
from ..source import BandTable, Source
from .product import Product, epsg_wkt
from .scene_file import SceneFile
from .swath_geolocation import swath_grid

_GRID, _SWATH = "/HDFEOS/GRIDS/HYP", "/HDFEOS/SWATHS/HYP"
_CUBES = [
    f"{group}/Data Fields/{name}" for group in (_GRID, _SWATH) for name in ("surface_reflectance", "toa_radiance")
]
_FLAGS = {"beta_cloud_mask": CLOUD, "beta_cirrus_mask": CIRRUS}


def recognises(file: SceneFile) -> bool:
    return bool(file.container and any(map(file.container.find, _CUBES)))


def read(file: SceneFile) -> Source:
    return add_side_files(Tanager(file))


class Tanager(Product):
    name = "Tanager"

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        values = self._cube(self._data, "band row column", window)[..., bands].astype(np.float32, copy=False)
        if self.container.find(self._nodata):
            values[self.container.values(self._nodata, list(window[:2]), list(window[2:])) != 0] = np.nan
        return values

    def _describe(self) -> tuple[Grid, BandTable]:
        file = self.container
        self._data = cube = next(filter(file.find, _CUBES))
        fields = cube.rpartition("/")[0]
        (count, height, width), self.chunk, self._nodata = (
            file.shape(cube),
            file.chunk(cube, 1, 2),
            f"{fields}/nodata_pixels",
        )
        centres, widths, good = (
            file.numbers(cube, name, needed=False) for name in ("wavelengths", "fwhm", "good_wavelengths")
        )
        table = BandTable(count, divisor=1) if centres is None else self._band_table(count, centres, widths, good)
        table.quantity = Quantity(RADIANCE, "it is Tanager's radiance") if cube.endswith("radiance") else None
        self.flags = self._flags_where_one({f"{fields}/{name}": kind for name, kind in _FLAGS.items()})
        if cube.startswith(_SWATH):
            self.map_grid = swath_grid([file], cube, (height, width), table)
            return Grid(width, height), table
        structure = file.text("/HDFEOS INFORMATION/StructMetadata.0")
        (left, top), (right, bottom) = (
            _entry(structure, corner) for corner in ("UpperLeftPointMtrs", "LowerRightMtrs")
        )
        code = file.numbers(_GRID, "epsg_code", needed=False)
        if code is None:
            (zone,) = _entry(structure, "ZoneCode")
            code = [32600 + zone if zone > 0 else 32700 - zone]
        return Grid(
            width, height, (left, (right - left) / width, 0, top, 0, (bottom - top) / height), epsg_wkt(code[0])
        ), table


def _entry(structure: str, key: str) -> list[float]:
    match = re.search(rf"{key}\s*=\s*\(?([^)\n]*)", structure)
    if not match:
        raise ValueError(f"no {key} in StructMetadata.0")
    return [float(number) for number in match[1].split(",")]
