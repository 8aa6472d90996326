"""ENVI headers, for rasters and libraries alike. GDAL drops what follows a very long line."""

from __future__ import annotations

import os
import re
from pathlib import Path

import numpy as np

from ... import limits
from ...errors import HyperSiftError
from .encodings import decode, split_lines
from .numbers import Row, to_numbers

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_OTHER_SPELLINGS = {
    "wavelengths": "wavelength",
    "wavelength unit": "wavelength units",
    "wavelengths units": "wavelength units",
    "fwhms": "fwhm",
    "bad band list": "bbl",
    "good wavelengths": "bbl",
}
_ENTRY = re.compile(r"^([^=\n;{}]{1,80})=[ \t]*(?:\s*\{([^}]*)(\}?)|(.*))", re.M)
# A list of numbers as Python prints it, and not in ENVI's braces.
_IN_BRACKETS = re.compile(r"(=[ \t]*)(?:array\()?[\[(]([-+.,\deE\s']*)[\])](?:, *dtype=\w+)?\)?[ \t]*$", re.M)


class EnviHeader(dict[str, str]):
    """A header holds its values by key. Keys are lower case with single spaces."""

    @staticmethod
    def of(metadata: dict[str, str]) -> EnviHeader:
        """Return the header from GDAL's copy of a header."""
        return EnviHeader({_standard(key): value.strip("{} ") for key, value in metadata.items()})

    @staticmethod
    def parse(text: str) -> EnviHeader:
        header = EnviHeader()
        text = "\n".join(line for line in split_lines(text) if line.lstrip()[:1] != ";")
        for key, braced, closed, plain in _ENTRY.findall(_IN_BRACKETS.sub(r"\1{\2}", text)):
            if braced and not closed:
                raise HyperSiftError(
                    f'the list "{key.strip()}" in the header is cut off. Get a whole copy of the header.'
                )
            header[_standard(key)] = (braced or plain).strip()
        return header

    @staticmethod
    def read(path: Path) -> EnviHeader:
        limits.FILE_SIZE.check(path.stat().st_size / limits.MEGABYTE, path.name)
        try:
            return EnviHeader.parse(decode(path.read_bytes()))
        except (HyperSiftError, OSError) as error:
            raise HyperSiftError(f"{path.name}: {error}") from None

    @property
    def dtype(self) -> np.dtype:
        kind = _TYPES.get(self.whole_number("data type"))
        if kind is None:
            raise HyperSiftError("the header gives no real data type. Save the file again as Float32.")
        return np.dtype((">" if self.whole_number("byte order", 0) else "<") + kind)

    def names(self, key: str) -> list[str]:
        return [" ".join(name.split()) for name in self[key].rstrip(", \n").split(",")] if self.get(key) else []

    def numbers(self, key: str, count: int) -> np.ndarray | None:
        """Return a list of `count` numbers, or None where the key is absent."""
        text = re.sub(r"np\.float\d+|[][()']", "", self.get(key, "")).strip("{}, \n")
        if not text:
            return None
        # A list written with decimal commas still has a space or a semicolon between its numbers.
        splits = (re.split(pattern, text) for pattern in (r"\s*,\s*", r"\s*;\s*|,?\s+", "\0"))
        cells = next((cells for cells in splits if len(cells) == count), None)
        if cells is None:
            raise HyperSiftError(
                f'"{key}" in the header has {text.count(",") + 1} values, not {count}. Mend the header.'
            )
        try:
            return to_numbers([Row(0, cells)])[0]
        except HyperSiftError:
            raise HyperSiftError(
                f'"{key}" in the header holds something that is not a number. Mend the header.'
            ) from None

    def number(self, key: str) -> float | None:
        values = self.numbers(key, 1)
        return None if values is None else float(values[0])

    def whole_number(self, key: str, default: int | None = None) -> int:
        value = self.number(key) if self.get(key) else default
        if value is None or not 0 <= value < 2**40 or value % 1:
            raise HyperSiftError(f'the header lacks a whole number for "{key}". Mend the header.')
        return int(value)


def _standard(key: str) -> str:
    key = " ".join(key.lower().replace("_", " ").split())
    return _OTHER_SPELLINGS.get(key, key)


def header_names(data_name: str) -> list[str]:
    """Return what the header of a data file may be called."""
    stem = data_name.rpartition(".")[0] or data_name
    return [name + suffix for name in (data_name, stem) for suffix in (".hdr", ".HDR")]


def data_names(header_name: str, others: list[str]) -> list[str]:
    """Return those of `others` that may be the data of this header, the likeliest first."""
    usual = (
        "",
        ".img",
        ".dat",
        ".sli",
        ".bsq",
        ".bil",
        ".bip",
        ".raw",
        ".bin",
        ".slb",
        ".lib",
        ".esl",
        ".tif",
        ".tiff",
        ".l1r",
    )
    found = {name.lower(): name for name in others}
    return [found[name] for suffix in usual if (name := header_name[:-4].lower() + suffix) in found]


def images_described(header: Path) -> list[str]:
    """Return the names of the files beside the header that may be its image, the likeliest first.

    A file that has a header of its own is not among them.
    """
    names = data_names(header.name, os.listdir(header.parent))
    return [name for name in names if (header_beside(header.with_name(name)) or header).samefile(header)]


def header_beside(image: Path) -> Path | None:
    return next((path for name in header_names(image.name) if (path := image.parent / name).is_file()), None)
