"""A table with one spectrum a column, beside a column of wavelengths."""

from __future__ import annotations

import re

import numpy as np

from ....errors import HyperSiftError
from ...text.encodings import unescaped
from ...text.numbers import Row, is_missing, is_number, to_numbers
from ...text.units import is_band_numbers
from ..quantities import Measure, measure_of_unit
from ..spectrum import Spectrum
from .axes import AXIS_TITLE, MOST_TITLE_LINES, in_even_steps, is_axis, rough_numbers, wavelength_titles
from .body import start_of_numbers
from .series import Series, spectra_among
from .spreadsheet_layouts import is_total

_NAMES_LINE = re.compile(r"#?\s*(file|spectrum|sample)?[ _]?name", re.I)
_UNIT = re.compile(r"[(\[].*[)\]]|%|nm|[uµμ]m|cm-1|counts|", re.I)
# A line above the table that says what the values are, as in "YUNITS ABSORBANCE" or "Measurement mode: Absorbance".
_STATED = re.compile(
    r"\W*(?:y.?(?:units?|axis)|(?:\w+ )?mode|ordinate(?: type)?|quantity|data type|data from(?=.* node$))\W+(.+)", re.I
)
_AXIS_UNIT = re.compile(r"nm|cm-1", re.I)
_NO_MEASURE = (Measure.OTHER, Measure.DEVIATION, Measure.UNKNOWN)
_OF_AXIS = re.compile(r"\W*(x|w|bands?|channels?|.*name|)\W*", re.I)
_LEAST_NM = 180
_MOST_AXES = 8  # Wavelengths with no title are looked for among so many columns.


class ColumnTable:
    """This reads a table as one spectrum a column.

    `axis` is the column of wavelengths or band numbers, or None if there is none.
    """

    def __init__(self, rows: list[Row]) -> None:
        rows = _with_titled_axis_first(rows)
        start = start_of_numbers(rows)
        self._header, self.data = rows[:start], rows[start:]
        if self._header and _lacks_first_title(self._header[-1], self.data):
            self._header[-1] = Row(self._header[-1].line, ["", *self._header[-1].cells])
        self.axis = self._find_axis()

    def spectra(self, stem: str) -> list[Spectrum]:
        if not self.data:
            raise HyperSiftError(f'"{stem}" has too few values, or a damaged line. Mend or remove it.')
        columns = to_numbers(
            [row for row in self.data if not row.cells[0].startswith("#") or is_missing(row.cells[0])]
        ).T
        (titles, units), axis = self._titles(len(columns)), None if self.axis is None else columns[self.axis]
        self._check_title_count(titles)
        if (self.axis or 0) >= len(columns):
            raise HyperSiftError(f"line {self.data[0].line} has too many values. Mend or remove that line.")
        of_axis, measure = f"{titles[self.axis or 0]} {units[self.axis or 0]}", self._stated_measure()
        if [title.strip() for title in titles if title][1:] == ["A"] and len(self._header) > 1:
            measure, titles = Measure.ABSORBANCE, [""] * len(titles)  # As spectrophotometers title it.
        series = [
            Series.of(title, unit, values, measure)
            for index, (title, unit, values) in enumerate(zip(titles, units, columns))
            if index != self.axis and _may_be_spectrum(title, values, axis)
        ]
        # Or it may be a line of text that happens to have as many words.
        are_titles = bool(AXIS_TITLE.search(of_axis) or _OF_AXIS.fullmatch(of_axis))
        return spectra_among(series, axis, of_axis, stem, are_titles, self._header)

    def _find_axis(self) -> int | None:
        """Return the column that is titled as wavelengths, else the first that looks most like them."""
        width = len(self.data[0].cells) if self.data else 0
        if width < 2:
            return None
        whole = [row.cells for row in self.data if len(row.cells) >= min(width, _MOST_AXES)]
        columns = [rough_numbers(list(cells)) for cells in zip(*(cells[:_MOST_AXES] for cells in whole))]
        fit = [index for index, values in enumerate(columns) if is_axis(values) and not _counts_rows(values)]
        titles = self._titles(width)[0]
        if titled := [index for index in fit if AXIS_TITLE.search(titles[index])]:
            return titled[0]
        even = [index for index in fit if in_even_steps(columns[index])]
        in_nm = [index for index in even if np.nanmin(columns[index]) > _LEAST_NM]
        if is_band_numbers(columns[0]):
            second = [1] if 1 in fit and np.nanmin(columns[1]) > _LEAST_NM else []
            in_um = [
                index
                for index in even
                if np.nanmin(columns[index]) > _LEAST_NM / 1000 and np.nanmax(columns[index]) > 1
            ]
            return next(iter(in_nm + second + in_um), 0) if width > 2 else 0
        is_first = 0 in even or 0 in fit and (not in_nm or np.nanmin(columns[0]) > _LEAST_NM)
        return 0 if is_first else next(iter(in_nm + even), None)

    def _titles(self, count: int) -> tuple[list[str], list[str]]:
        """Return the columns' titles, and their units if a line of those follows.

        The titles are the line that is titled as names, else as wavelengths, else the last that fits.
        """
        lines = [_as_titles(row, count) for row in self._header]
        fitting = [cells for cells in lines if len(cells) == count and not _is_setting(cells)]
        units = fitting.pop() if len(fitting) > 1 and _are_units(*fitting[-2:]) else [""] * count
        named = [cells for cells in fitting if _NAMES_LINE.fullmatch(cells[0])]
        with_axis = [cells for cells in fitting if any(map(AXIS_TITLE.search, cells)) and any(cells[1:])]
        if named and with_axis:  # The second says what each is.
            return named[0], with_axis[-1]
        last = [cells for cells in fitting[-1:] if cells in lines[-2:]]
        nearest = [cells for cells in last if cells in with_axis and len(with_axis[0]) == 2]
        return next(iter(named + nearest + with_axis + last), [""] * count), units

    def _stated_measure(self) -> Measure:
        """Return what the lines above the table say of its values, where its titles do not."""
        texts = [" ".join(row.cells).strip() for row in self._header]
        said = [match[1] for match in map(_STATED.fullmatch, texts) if match]
        said += [below for above, below in zip(texts, texts[1:]) if _AXIS_UNIT.fullmatch(above)]  # As PerkinElmer does.
        said += [
            text for text in texts[-1:] if AXIS_TITLE.search(text) and not any(self._titles(len(self.data[0].cells))[0])
        ]
        return next((measure for measure in map(measure_of_unit, said) if measure not in _NO_MEASURE), Measure.UNKNOWN)

    def _check_title_count(self, titles: list[str]) -> None:
        """Refuse more columns than titles, since decimal commas between commas would pass for more columns."""
        last = self._header[-1].cells if self._header else []
        if not any(titles) and 1 < len(last) < len(titles) and AXIS_TITLE.search(last[0]):
            raise HyperSiftError(
                f"line {self._header[-1].line} has {len(last)} titles for {len(titles)} columns. "
                "If commas mark decimals, separate the columns with semicolons."
            )


def _with_titled_axis_first(rows: list[Row]) -> list[Row]:
    """Return the rows with any column that is titled as the wavelengths at the front.

    Columns of notes or row numbers are then dropped.
    """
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


def _as_titles(row: Row, count: int) -> list[str]:
    """Return the row's cells. Titles that spaces separate may hold single spaces, or one before their units."""
    text = row.text.strip("# \t")
    splits = (
        [cell for cell in row.cells if cell != "#"],
        re.split(r"\s{2,}|\t", text),
        re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", text),
    )
    return list(map(unescaped, next((cells for cells in splits if len(cells) == count and any(cells)), splits[0])))


def _lacks_first_title(titles: Row, data: list[Row]) -> bool:
    """Return whether the first column counts the rows and has no title, as R writes a table."""
    is_short = (
        bool(data) and len(titles.cells) == len(data[0].cells) - 1 > 1 and bool(AXIS_TITLE.search(titles.cells[0]))
    )
    return is_short and is_band_numbers(rough_numbers([row.cells[0] for row in data]))


def _are_units(above: list[str], cells: list[str]) -> bool:
    """Return whether a line gives the units of the one above. Under the wavelengths' title it may name quantities."""
    has_titles = bool(AXIS_TITLE.search(above[0]) and _UNIT.fullmatch(cells[0]))
    return all(_UNIT.fullmatch(cell) or has_titles and measure_of_unit(cell) is not Measure.UNKNOWN for cell in cells)


def _is_setting(cells: list[str]) -> bool:
    """Return whether a line with as many cells as the table is a key and its value, or numbers, and not titles."""
    return (
        any(cell.endswith((":", "=")) for cell in cells[:-1])
        and not _NAMES_LINE.match(cells[0])
        or all(map(is_number, cells))
    )


def _may_be_spectrum(title: str, values: np.ndarray, axis: np.ndarray | None) -> bool:
    is_wavelengths = np.array_equal(values, axis, equal_nan=True) if axis is not None else False
    is_wavelengths |= bool(AXIS_TITLE.search(title)) and (axis is None or is_axis(values) and in_even_steps(values))
    return not (is_wavelengths or is_total(title) or _counts_rows(values))


def _counts_rows(values: np.ndarray) -> bool:
    return is_band_numbers(values) or is_band_numbers(values[::-1])
