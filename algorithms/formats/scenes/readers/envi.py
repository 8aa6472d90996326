"""Plain ENVI images read straight from the file, several times faster than through GDAL's cache.

GDAL's own unbuffered reading is no way out: in 3.6 it returns wrong rows of line-interleaved files.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...text.envi_header import EnviHeader, header_names
from ..source import Source
from .file import SceneFile
from .raster import Raster


def recognises(file: SceneFile) -> bool:
    return not file.container and any(
        Path(file.path).with_name(name).is_file() for name in header_names(Path(file.path).name)
    )


def read(file: SceneFile) -> Source:
    return Envi(file.path)


class Envi(Raster):
    def __init__(self, path: str) -> None:
        super().__init__(path)
        with self._handle() as dataset:
            header = EnviHeader.of(dataset.GetMetadata("ENVI"))
        self._raw = RawLayout.of(self.path, header) if self.driver == "ENVI" and not self._masked else None

    def _stored(self, window: Window, bands: np.ndarray) -> np.ndarray:
        return self._raw.read(window, bands) if self._raw else super()._stored(window, bands)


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
    def of(path: str, header: EnviHeader) -> RawLayout | None:
        """None unless the image is one uncompressed run of numbers in a local file."""
        interleave = header.get("interleave", "").lower()
        unusual = any(
            header.get(key, "0").strip("{}0, ")
            for key in ("file compression", "major frame offsets", "minor frame offsets")
        )
        if unusual or interleave not in ("bsq", "bil", "bip") or not os.path.isfile(path):
            return None
        height, width, count = (header.whole_number(key) for key in ("lines", "samples", "bands"))
        layout = RawLayout(
            path, height, width, count, interleave, header.dtype, header.whole_number("header offset", 0)
        )
        needed, size = layout.offset + height * width * count * layout.dtype.itemsize, os.path.getsize(path)
        if size < needed:  # GDAL would read the missing end as zeros.
            raise HyperSiftError(
                f"{path} is incomplete: it has {size:,} bytes and its header needs {needed:,}. Get a whole copy."
            )
        return layout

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
                    pixels[index] = run(start, window.width, self.count)[:, chosen]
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
