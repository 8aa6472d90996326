"""A table with one spectrum a column, beside a column of wavelengths."""

from __future__ import annotations

import re

import numpy as np

from ....errors import HyperSiftError
from ...text.encodings import unescaped
from ...text.numbers import Row, is_missing, is_number, to_numbers
from ...text.units import is_band_numbers
from ..spectrum import NotASpectrum, Spectrum, make_spectra
from .axes import (
    AXIS_TITLE,
    FEWEST_SAMPLES,
    MOST_TITLE_LINES,
    NOT_A_SPECTRUM,
    is_axis,
    rough_numbers,
    wavelength_titles,
)
from .habits import is_total

_NAMES_LINE = re.compile(r"#?\s*(file|spectrum|sample)?[ _]?name", re.I)
_PERCENT = re.compile(r"(?<![\d\s])\s*%|^%|percent", re.I)
_ONLY_SAYS_REFLECTANCE = re.compile(r"(refl\w*\.?|value|y)?\W*(percent|fraction)?\W*", re.I)


class InColumns:
    """`axis` is the column of wavelengths or band numbers, or None if there is none."""

    def __init__(self, rows: list[Row]) -> None:
        rows = _with_titled_axis_first(rows)
        start = _start_of_data(rows)
        self._header, self.data = rows[:start], rows[start:]
        self.axis = self._find_axis()

    def spectra(self, stem: str) -> list[Spectrum]:
        columns = to_numbers(
            [row for row in self.data if not row.cells[0].startswith("#") or is_missing(row.cells[0])]
        ).T
        titles, axis = self._titles(len(columns)), None if self.axis is None else columns[self.axis]
        self._check_title_count(titles)
        wanted = [
            index
            for index in range(0 if self.axis is None else self.axis + 1, len(columns))
            if _is_spectrum(titles[index], columns[index], axis)
        ]
        if not wanted:
            raise NotASpectrum("it has wavelengths but no values beside them. Add a column of reflectance.")
        fallbacks = [stem] if len(wanted) == 1 else [f"{stem} {count + 1}" for count in range(len(wanted))]
        names = [_name(titles[index]) or fallback for index, fallback in zip(wanted, fallbacks)]
        # Fractions under a title in percent are as common as materials darker than 1%.
        in_percent = all(_PERCENT.search(titles[index]) for index in wanted) and np.nanmax(columns[wanted]) > 1
        return make_spectra(names, axis, columns[wanted], titles[self.axis or 0], 100 if in_percent else None)

    def _find_axis(self) -> int | None:
        """The first column, or the second where the first only counts the rows."""
        if not self.data or len(self.data[0].cells) < 2:
            return None
        first, second = (rough_numbers([row.cells[i] for row in self.data if len(row.cells) > 1]) for i in (0, 1))
        if is_band_numbers(first):
            return int(len(self.data[0].cells) > 2 and is_axis(second) and np.nanmin(second) > 200)
        return 0 if is_axis(first) else None

    def _titles(self, count: int) -> list[str]:
        """The header line that names the columns: one titled as names, else as wavelengths, else the last that fits."""
        lines = ([unescaped(cell) for cell in row.cells if cell != "#"] for row in self._header)
        fitting = [cells for cells in lines if len(cells) == count]
        named = [cells for cells in fitting if _NAMES_LINE.fullmatch(cells[0])]
        with_axis = [cells for cells in fitting if AXIS_TITLE.search(cells[0]) and any(cells[1:])]
        return next(iter(named + with_axis + fitting[-1:]), [""] * count)

    def _check_title_count(self, titles: list[str]) -> None:
        """Decimal commas between commas would pass for more columns."""
        last = self._header[-1].cells if self._header else []
        if not any(titles) and 1 < len(last) < len(titles) and AXIS_TITLE.search(last[0]):
            raise HyperSiftError(
                f"line {self._header[-1].line} has {len(last)} titles for {len(titles)} columns. "
                "If commas mark decimals, separate the columns with semicolons."
            )


def _with_titled_axis_first(rows: list[Row]) -> list[Row]:
    """Where a column is titled as the wavelengths, bring it to the front and drop columns of notes or row numbers."""
    for start, header in enumerate(rows[:MOST_TITLE_LINES]):
        below = rows[start + 1 :]
        axis = next((index for index, cell in enumerate(header.cells) if AXIS_TITLE.search(cell)), None)
        if axis is None or not below or any(len(row.cells) != len(header.cells) for row in below):
            continue
        columns = [list(cells) for cells in zip(*(row.cells for row in below))]
        if is_number(columns[axis][0]) and is_axis(rough_numbers(columns[axis])) and not wavelength_titles(header):
            numeric = [index for index, cells in enumerate(columns) if index != axis and any(map(is_number, cells))]
            kept = [axis, *(i for i in numeric if i > axis or not is_band_numbers(rough_numbers(columns[i])))]
            if kept != list(range(len(columns))):
                return [Row(row.line, [row.cells[index] for index in kept]) for row in rows[start:]]
            break
    return rows


def _start_of_data(rows: list[Row]) -> int:
    for index, row in enumerate(rows[: max(len(rows) - FEWEST_SAMPLES + 1, 0)]):
        numeric = any(map(is_number, row.cells)) and all(is_number(cell) or is_missing(cell) for cell in row.cells)
        # A lone number, such as a count of rows, may stand above a table.
        if numeric and (
            len(row.cells) > 1 or all(len(other.cells) == 1 for other in rows[index : index + FEWEST_SAMPLES])
        ):
            above = rows[index - 1].cells if index else []
            is_damaged_data = len(above) == len(row.cells) > 1 and is_number(above[0]) and is_number(row.cells[0])
            return index - is_damaged_data
    return len(rows)


def _is_spectrum(title: str, values: np.ndarray, axis: np.ndarray | None) -> bool:
    is_wavelengths = np.array_equal(values, axis, equal_nan=True) if axis is not None else False
    is_wavelengths |= bool(AXIS_TITLE.search(title)) and (axis is None or is_axis(values) and _in_even_steps(values))
    return (
        bool(np.isfinite(values).any()) and not is_wavelengths and not (NOT_A_SPECTRUM.search(title) or is_total(title))
    )


def _in_even_steps(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.median(abs(steps - np.median(steps))) < 0.1 * abs(np.median(steps)))


def _name(title: str) -> str:
    return "" if _ONLY_SAYS_REFLECTANCE.fullmatch(title) else re.sub(r"\.asd$", "", title, flags=re.I)
