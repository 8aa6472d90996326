"""ENVI images. The header is read here, since GDAL stops at a long line and prefers a stale copy of it.

The pixels are too, which is several times faster than through GDAL's cache. Its unbuffered reading is no way out: in
3.6 that returns wrong rows of line-interleaved files.
"""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from .... import limits
from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...text.encodings import decode
from ...text.envi_header import EnviHeader, header_beside
from ..band_metadata import table_of_header
from ..envi_map import grid_of_header
from ..raw_layout import RawLayout
from ..side_files import add_side_files
from ..source import Source
from .raster import Raster
from .scene_file import SceneFile

_RAW_DRIVERS = ("", "ENVI", "EHdr", "GenBin")
_ONLY_THROUGH_GDAL = ("file compression",)


def recognises(file: SceneFile) -> bool:
    header = header_beside(Path(file.path))
    if not header or file.container or not os.path.isfile(file.path):
        return False
    with open(header, "rb") as text:
        return decode(text.read(64)).lstrip().upper().startswith("ENVI") and file.driver in _RAW_DRIVERS


def read(file: SceneFile) -> Source:
    return add_side_files(Envi(file.path))


class Envi(Source):
    driver, is_drawn_by_qgis = "ENVI", True

    def __init__(self, path: str) -> None:
        beside = header_beside(Path(path)) or Path(path)
        self.path, self.files, self.origin = path, [path, str(beside)], beside.name
        self.metadata = header = EnviHeader.read(beside)
        try:
            self.layout = layout = RawLayout.of(path, header)
        except HyperSiftError as error:
            raise HyperSiftError(f"{beside.name}: {error}") from None
        limits.BANDS.check(layout.count, path)
        self.dtype, self.tile = layout.dtype, (1, layout.width)
        self.is_drawn_by_qgis = not any(layout.frames)
        self.bands = table_of_header(header, layout.count, beside.name)
        self.grid = grid_of_header(header, layout.width, layout.height, self.bands)
        unusual = any(header.get(key, "").strip("{}0, ") for key in _ONLY_THROUGH_GDAL)
        if not unusual:
            self._check_size()
        self._raster = self.through_gdal() if unusual or os.path.exists(f"{path}.msk") else None

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        return (self._raster or self.layout).read(window, bands)

    def close(self) -> None:
        if self._raster:
            self._raster.close()

    def through_gdal(self) -> Raster:
        """Return the image as GDAL reads it, or refuse it if GDAL has missed part of the layout."""
        raster = Raster(self.path)
        seen = EnviHeader(raster.envi_keys)
        keys = (
            "bands",
            "data type",
            "interleave",
            "byte order",
            "header offset",
            "major frame offsets",
            *_ONLY_THROUGH_GDAL,
        )
        if any(self.layout.frames[2:]):
            raster.close()
            raise HyperSiftError(f"GDAL ignores the minor frame offsets of {self.path}. Convert it with importproduct.")
        if any(self.metadata.get(key, "").split() != seen.get(key, "").split() for key in keys):
            raster.close()
            raise HyperSiftError(
                f"GDAL reads {self.origin} only up to a very long line, and would misread {self.path}. "
                "Move that line to the header's end."
            )
        return raster

    def _check_size(self) -> None:
        size, needed = os.path.getsize(self.path), self.layout.size
        sizes = f"it has {size:,} bytes and its header needs {needed:,}"
        if size < needed:
            raise HyperSiftError(f"{self.path} is incomplete: {sizes}. Get a whole copy.")
        if size > needed + max(needed // 100, 4096):
            self.bands.warnings.append(
                f"{Path(self.path).name} is larger than {self.origin} describes: {sizes}. "
                "Check that the header is its own, and its samples, lines, bands and data type."
            )
