"""ENVI images. The header is read here, since GDAL stops at a long line and prefers a stale copy of it.

The pixels are too, which is several times faster than through GDAL's cache. Its unbuffered reading is no way out: in
3.6 that returns wrong rows of line-interleaved files.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .... import limits
from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...text.encodings import decode
from ...text.envi_header import EnviHeader, header_beside
from ..band_metadata import table_of_header
from ..envi_map import grid_of_header
from ..side_files import add_side_files
from ..source import Source, of_bands
from .file import SceneFile
from .raster import Raster

_RAW_DRIVERS = ("", "ENVI", "EHdr", "GenBin")
_ONLY_THROUGH_GDAL = ("file compression", "major frame offsets", "minor frame offsets")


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
        """Refused if GDAL has missed part of the layout."""
        raster = Raster(self.path)
        seen = EnviHeader(raster.envi_keys)
        keys = ("bands", "data type", "interleave", "byte order", "header offset", *_ONLY_THROUGH_GDAL)
        if any(self.metadata.get(key, "").split() != seen.get(key, "").split() for key in keys):
            raster.close()
            raise HyperSiftError(
                f"GDAL reads {self.origin} only up to a very long line, and would misread {self.path}. "
                "Move that line to the header's end."
            )
        return raster

    def _check_size(self) -> None:
        layout, size = self.layout, os.path.getsize(self.path)
        needed = layout.offset + layout.height * layout.width * layout.count * layout.dtype.itemsize
        sizes = f"it has {size:,} bytes and its header needs {needed:,}"
        if size < needed:
            raise HyperSiftError(f"{self.path} is incomplete: {sizes}. Get a whole copy.")
        if size > needed + max(needed // 100, 4096):
            self.bands.warnings.append(
                f"{Path(self.path).name} is larger than {self.origin} describes: {sizes}. "
                "Check that the header is its own, and its samples, lines, bands and data type."
            )


@dataclass(frozen=True)
class RawLayout:
    path: str
    height: int
    width: int
    count: int
    interleave: str
    dtype: np.dtype
    offset: int

    @staticmethod
    def of(path: str, header: EnviHeader) -> RawLayout:
        interleave, kind = header.get("interleave", "bsq").lower(), header.get("file type", "").lower()
        if interleave not in ("bsq", "bil", "bip"):
            raise HyperSiftError(f'"interleave" is "{interleave[:20]}", and not bsq, bil or bip. Mend the header.')
        if "meta" in kind or "virtual" in kind:
            raise HyperSiftError("it only points to other files. Save the image from ENVI as one standard file.")
        height, width, count = (header.whole_number(key) for key in ("lines", "samples", "bands"))
        if not height * width * count:
            raise HyperSiftError("the header gives the image no size. Mend the header.")
        return RawLayout(path, height, width, count, interleave, header.dtype, header.whole_number("header offset", 0))

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        """Rows x columns x bands, in the memory order that is nearest to the file's."""
        native, columns = self.dtype.newbyteorder("="), window.slices[1]
        chosen = slice(None) if len(bands) == self.count else bands
        with open(self.path, "rb", buffering=0) as file:

            def run(start: int, *shape: int) -> np.ndarray:
                values = np.empty(shape, self.dtype)
                file.seek(self.offset + start * self.dtype.itemsize)
                if file.readinto(values.view(np.uint8).data) != values.nbytes:
                    raise HyperSiftError(f"{self.path} ended early; it may have changed while it was read.")
                return values

            if self.interleave == "bip":
                pixels = np.empty((window.height, window.width, len(bands)), native)
                for index in range(window.height):
                    start = ((window.row + index) * self.width + window.column) * self.count
                    line = run(start, window.width, self.count)
                    pixels[index] = line if len(bands) == self.count else of_bands(line, bands)
                return pixels
            planes = np.empty((len(bands), window.height, window.width), native)
            if self.interleave == "bil":
                for index in range(window.height):
                    planes[:, index] = run((window.row + index) * self.count * self.width, self.count, self.width)[
                        chosen, columns
                    ]
            else:
                for index, band in enumerate(bands.tolist()):
                    planes[index] = run((band * self.height + window.row) * self.width, window.height, self.width)[
                        :, columns
                    ]
            return planes.transpose(1, 2, 0)
