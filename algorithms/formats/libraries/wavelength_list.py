"""The WAVELENGTHS parameter: band centres from a text file or an ENVI header."""

from __future__ import annotations

import re

import numpy as np

from ...errors import HyperSiftError
from ..text.envi_header import EnviHeader
from ..text.numbers import is_number, split_rows, to_numbers
from ..text.units import Wavelengths, is_band_numbers, to_nanometres
from .files import File


def read_wavelength_list(path: str, count: int) -> Wavelengths:
    file = File.on_disk(path)
    try:
        wavelengths = (
            _from_header(file, count) if re.match(r"ENVI\s*[\r\n]", file.head_text) else _from_text(file, count)
        )
        if wavelengths is None:
            raise HyperSiftError("it holds no wavelengths. Give one band centre a line.")
    except HyperSiftError as error:
        raise HyperSiftError(f"WAVELENGTHS file {path}: {error}") from None
    return wavelengths


def _from_header(file: File, count: int) -> Wavelengths | None:
    header = EnviHeader.parse("\n".join(file.lines()))
    centres = header.numbers("wavelength", count)
    return (
        None
        if centres is None
        else to_nanometres(centres, header.get("wavelength units", ""), header.numbers("fwhm", count))
    )


def _from_text(file: File, count: int) -> Wavelengths | None:
    """One row of centres, or columns: an optional band number, the centre, and an optional width."""
    lines = [line.strip(" \t,;{}[]") for line in file.lines()]
    rows = split_rows(lines)
    if sum(map(is_number, lines)) == count and not any("." in line for line in lines[-count // 2 :]):
        rows = split_rows(lines, separator=" ")  # A lone column with decimal commas.
    titles = " ".join(cell for row in rows if not is_number(row.cells[0]) for cell in row.cells)
    numeric = [row for row in rows if is_number(row.cells[0])]
    if not numeric:
        return None
    columns = (
        to_numbers(numeric).T
        if len(numeric) == count
        else np.concatenate([to_numbers([row]) for row in numeric], axis=1)
    )
    if columns.shape[1] != count:
        raise HyperSiftError(
            f"it does not hold one wavelength for each of the raster's {count} bands. List the bad bands too."
        )
    if len(columns) > 1 and is_band_numbers(columns[0]):
        columns = columns[1:]
    has_widths = (
        len(columns) > 1
        and np.all(columns[1] < 0.3 * columns[0])
        and (not titles or re.search("fwhm|width", titles, re.I))
    )
    return to_nanometres(columns[0], titles, columns[1] if has_widths else None)
