"""The pixels of an ENVI image, read as its header lays them out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import HyperSiftError
from ...numerics.cubes.blocks import Window
from ..text.envi_header import EnviHeader
from .source import of_bands

_AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}  # Of rows, columns and bands, the slowest first.


@dataclass(frozen=True)
class RawLayout:
    """This is the layout of an ENVI image's values in its file.

    `frames` are the bytes before and after each step along the slowest axis, and then along the next.
    """

    path: str
    height: int
    width: int
    count: int
    interleave: str
    dtype: np.dtype
    offset: int
    frames: tuple[int, ...] = (0, 0, 0, 0)

    @staticmethod
    def of(path: str, header: EnviHeader) -> RawLayout:
        interleave, kind = header.get("interleave", "bsq").lower(), header.get("file type", "").lower()
        if interleave not in _AXES:
            raise HyperSiftError(f'"interleave" is "{interleave[:20]}", and not bsq, bil or bip. Mend the header.')
        if "meta" in kind or "virtual" in kind:
            raise HyperSiftError("it only points to other files. Save the image from ENVI as one standard file.")
        if header.get("read procedures"):
            raise HyperSiftError(
                'it is read by "read procedures" of ENVI\'s own. Save it from ENVI as a standard file.'
            )
        height, width, count = (header.whole_number(key) for key in ("lines", "samples", "bands"))
        if not height * width * count:
            raise HyperSiftError("the header gives the image no size. Mend the header.")
        pairs = [header.numbers(f"{kind} frame offsets", 2) for kind in ("major", "minor")]
        frames = np.concatenate([np.zeros(2) if pair is None else pair for pair in pairs])
        if not ((frames >= 0) & (frames < 2**31) & (frames % 1 == 0)).all():
            raise HyperSiftError("its frame offsets are not numbers of bytes. Mend the header.")
        offset = header.whole_number("header offset", 0)
        return RawLayout(path, height, width, count, interleave, header.dtype, offset, tuple(map(int, frames)))

    @property
    def size(self) -> int:
        """Return the number of bytes that the file needs."""
        return self.offset + self._shape[0] * self._strides[0] - self.frames[1]

    @property
    def _shape(self) -> tuple[int, ...]:
        return tuple((self.height, self.width, self.count)[axis] for axis in _AXES[self.interleave])

    @property
    def _strides(self) -> tuple[int, int, int]:
        minor = self._shape[2] * self.dtype.itemsize + sum(self.frames[2:])
        return self._shape[1] * minor + sum(self.frames[:2]), minor, self.dtype.itemsize

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        """Return a window as rows x columns x bands, in the memory order that is nearest to the file's."""
        native, columns = self.dtype.newbyteorder("="), window.slices[1]
        if any(self.frames):
            start = self.offset + self.frames[0] + self.frames[2]
            stored: np.ndarray = np.ndarray(
                self._shape, self.dtype, np.memmap(self.path, mode="r"), start, self._strides
            )
            return stored.transpose(np.argsort(_AXES[self.interleave]))[window.slices][..., bands].astype(native)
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
