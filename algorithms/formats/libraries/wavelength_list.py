"""The WAVELENGTHS parameter: band centres from a text file or an ENVI header."""

from __future__ import annotations

import re
from typing import Callable

import numpy as np

from ...errors import HyperSiftError
from ..text.envi_header import EnviHeader
from ..text.numbers import Row, is_number, split_rows, to_numbers
from ..text.units import Wavelengths, is_band_numbers, to_nanometres
from .files import File
from .table.axes import AXIS_TITLE
from .table.body import start_of_numbers, with_plain_band_numbers, without_closing_text

_CENTRE_TITLE = re.compile(f"{AXIS_TITLE.pattern}|cent(er|re)|cwl", re.I)
_AROUND_A_LIST = re.compile(r"^.*?=\s*(?=(array\()?[\[{])|array\(|\](, *dtype=\w+)?\)\s*$")


def read_wavelength_list(path: str, count: int, may_be_short: bool = False) -> Wavelengths:
    """Return the `count` centres in the file. If it `may_be_short`, a text file may list only the first bands."""
    file = File.on_disk(path)
    try:
        is_header = re.match(r"ENVI\s*[\r\n]", file.head_text)
        wavelengths = _from_header(file, count) if is_header else _from_text(file, count, may_be_short)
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


def _from_text(file: File, count: int, may_be_short: bool) -> Wavelengths | None:
    """Return the wavelengths in a text file.

    It holds one row of centres, or columns: an optional band number, the centre, and an optional width.
    """
    lines = [_AROUND_A_LIST.sub("", line.replace("\0", "")).strip(" \t,;{}[]") for line in file.lines()]
    rows = with_plain_band_numbers(split_rows(lines))
    if sum(map(is_number, lines)) == count and not any("." in line for line in lines[-count // 2 :]):
        rows = split_rows(lines, separator=" ")  # A lone column with decimal commas.
    titles = " ".join(cell for row in rows if not is_number(row.cells[0]) for cell in row.cells)
    numeric = [row for row in rows if is_number(row.cells[0])]
    if not numeric:
        return None
    if len(numeric) > count:  # The text around the table has numbers too.
        rows = without_closing_text(rows)
        numeric = [row for row in rows[start_of_numbers(rows) :] if is_number(row.cells[0])] or numeric
    header, values = rows[: rows.index(numeric[0])], sum(len(row.cells) for row in numeric)
    if may_be_short and count not in (len(numeric), values):
        count = next((each for each in (len(numeric), values) if count / 2 < each < count), count)
    if len(numeric) == count and len({len(row.cells) for row in numeric}) == 1:
        width = len(numeric[0].cells)
        kept = [index for index in range(width) if any(is_number(row.cells[index]) for row in numeric)]
        header, numeric = (
            [Row(row.line, [row.cells[index] for index in kept]) for row in part if len(row.cells) == width]
            for part in (header, numeric)
        )
    columns = (
        to_numbers(numeric).T
        if len(numeric) == count
        else np.concatenate([to_numbers([row]) for row in numeric], axis=1)
    )
    if columns.shape[1] != count:
        raise HyperSiftError(too_few(count))
    named = [" ".join(cells) for cells in zip(*(row.cells for row in header if len(row.cells) == len(columns)))]
    index = _column_of_centres(columns, named)
    width_titles = [position for position, title in enumerate(named) if re.search("fwhm|width", title, re.I)]
    beside = [index + 1] if index + 1 < len(columns) and not named else []
    widths = next((columns[at] for at in width_titles + beside if not (columns[at] > 0.3 * columns[index]).any()), None)
    is_flag = widths is not None and not named and set(widths) <= {0, 1}
    return to_nanometres(columns[index], named[index] if named else titles, None if is_flag else widths)


def too_few(count: int) -> str:
    """Return what is wrong with a list that does not match the raster's bands."""
    return f"it does not hold one wavelength for each of the raster's {count} bands. List the bad bands too."


def _column_of_centres(columns: np.ndarray, titles: list[str]) -> int:
    """Return the index of the column of centres, by its title or as the only one that can be wavelengths.

    Others count bands, detectors or rows.
    """
    if len(columns) == 1:
        return 0
    fit = [
        index
        for index, values in enumerate(columns)
        if len(set(values)) > 0.7 * len(values) and not is_band_numbers(values)
    ]
    tests: list[Callable[[int], object]] = [
        lambda index: (
            titles and _CENTRE_TITLE.search(titles[index]) and not re.search("fwhm|width", titles[index], re.I)
        ),
        lambda index: np.median(abs(np.diff(columns[index]))) != 1,
        lambda index: (
            not any((columns[index] < 0.3 * columns[other]).all() for other in fit if abs(other - index) == 1)
        ),
    ]
    for test in tests:
        fit = list(filter(test, fit)) or fit
    if len(fit) != 1:
        raise HyperSiftError('its column of band centres cannot be told. Title it "wavelength", or remove the others.')
    return fit[0]
