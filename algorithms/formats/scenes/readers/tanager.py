"""Planet's Tanager orthorectified surface reflectance in HDF5."""

from __future__ import annotations

import re

import numpy as np

from ....numerics.cubes.blocks import Window
from ...geo.grid import Grid
from ..source import BandTable, Source
from .file import SceneFile
from .product import Product, epsg_wkt

_GRID = "/HDFEOS/GRIDS/HYP"
_CUBE, _NODATA = f"{_GRID}/Data Fields/surface_reflectance", f"{_GRID}/Data Fields/nodata_pixels"


def recognises(file: SceneFile) -> bool:
    return bool(file.container and file.container.find(_CUBE))


def read(file: SceneFile) -> Source:
    return Tanager(file)


class Tanager(Product):
    name = "Tanager"

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        values = self._cube(_CUBE, "band row column", window)[..., bands].astype(np.float32, copy=False)
        if self.container.find(_NODATA):
            values[self.container.values(_NODATA, list(window[:2]), list(window[2:])) != 0] = np.nan
        return values

    def _describe(self) -> tuple[Grid, BandTable]:
        file = self.container
        count, height, width = file.shape(_CUBE)
        self.chunk = file.chunk(_CUBE, 1, 2)
        widths, good = (file.numbers(_CUBE, name, needed=False) for name in ("fwhm", "good_wavelengths"))
        table = self._band_table(count, file.numbers(_CUBE, "wavelengths"), widths, good)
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
