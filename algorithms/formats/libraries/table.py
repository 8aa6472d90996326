"""Text tables with spectra in columns or in rows, under any number of header lines."""

from __future__ import annotations

import re

import numpy as np

from ... import limits
from ...errors import HyperSiftError
from ..numbers import Row, is_missing, is_number, split_rows, to_numbers
from ..text import unescaped
from ..units import is_band_numbers
from .files import File
from .spectrum import Entry, NotASpectrum, Spectrum, make_entries, make_spectra

_AXIS_TITLE = re.compile(
    r"wave|wvl|^\W*(wl|nm|um|µm|μm|lambda|λ|micron\w*|nanomet\w*|micromet\w*)(\b|_)"
    r"|wellenl|longueur|longitud de|波长|波長",
    re.I,
)
_NOT_A_SPECTRUM = re.compile(
    r"(^|[\W_])(std|stdev|stddev|standard.deviation|fwhm|bbl|error.?bars?|uncertainty)([\W_]|$)|^(error|sd|sigma|band|channel)$|_(sd|err)$",
    re.I,
)
_ONLY_SAYS_REFLECTANCE = re.compile(r"(refl\w*\.?|value|y)?\W*(percent|fraction)?\W*", re.I)
_WAVELENGTH_TITLE = re.compile(r"(?:x|wl|wvl|nm|r)?[_ ]?(\d+(?:[.,]\d+)*(?:e[-+]?\d+)?)[_ ]?(nm|um|µm|μm)?", re.I)
_NAME_TITLE = re.compile(r"name|^(id|label|sample|spectrum|material)|[\W_]id$", re.I)
_FEWEST_SAMPLES = 3
_MOST_TITLE_LINES = 60


def recognises(file: File) -> bool:
    text = file.head_text
    return not re.search(r"[\x00-\x08\x0e-\x19]", text) and not text.startswith("<")


def read(file: File) -> list[Entry]:
    rows = [row for row in split_rows(file.lines()) if not row.cells[0].startswith("#") or len(row.cells) > 1]
    limits.SPECTRA.check(max((len(row.cells) for row in rows[:_MOST_TITLE_LINES]), default=0) - 1, "it")
    rows = _with_titled_axis_first(rows)
    first = next(
        (index for index in range(len(rows)) if _starts_numbers(rows[index : index + _FEWEST_SAMPLES])), len(rows)
    )
    if 0 < first < len(rows) and _is_damaged_data(rows[first - 1], rows[first]):
        first -= 1
    down = _axis_column(rows[:first], rows[first:])
    header = next(
        (index for index, row in enumerate(rows[:-1][:_MOST_TITLE_LINES]) if _heads_rows(row, rows[index + 1])), None
    )
    # Where both readings fit, the longer axis is the wavelengths.
    if header is not None and (down is None or header <= first and len(_axis_titles(rows[header])) > len(rows) - first):
        return make_entries(_in_rows(rows[header], rows[header + 1 :], file.stem))
    if down is not None or first < len(rows) and len(rows[first].cells) == 1:
        return make_entries(_in_columns(rows[:first], rows[first:], down, file.stem))
    raise NotASpectrum(
        "no column or row of wavelengths with values beside it was found. Put the wavelengths in the first column."
    )


def _in_columns(titles: list[Row], data: list[Row], axis: int | None, stem: str) -> list[Spectrum]:
    data = [row for row in data if not row.cells[0].startswith("#") or is_missing(row.cells[0])]
    columns = to_numbers(data).T
    names = _column_titles(titles, len(columns))
    if (
        titles
        and not any(names)
        and _names_axis(titles[-1])
        and len(columns) > 2
        and 1 < len(titles[-1].cells) < len(columns)
    ):
        raise HyperSiftError(
            f"line {titles[-1].line} has {len(titles[-1].cells)} titles for {len(columns)} columns. "
            "If commas mark decimals, separate the columns with semicolons."
        )
    wanted = [
        index
        for index in range(0 if axis is None else axis + 1, len(columns))
        if not _NOT_A_SPECTRUM.search(names[index])
        and not (axis is None and _AXIS_TITLE.search(names[index]))
        and np.isfinite(columns[index]).any()
        and not _repeats_axis(columns, index, axis)
    ]
    if not wanted:
        raise NotASpectrum("it has wavelengths but no values beside them. Add a column of reflectance.")
    labels = [
        names[index]
        if not _ONLY_SAYS_REFLECTANCE.fullmatch(names[index])
        else stem
        if len(wanted) == 1
        else f"{stem} {count}"
        for count, index in enumerate(wanted, 1)
    ]
    labels = [re.sub(r"\.asd$", "", label, flags=re.I) for label in labels]
    return make_spectra(
        labels, None if axis is None else columns[axis], columns[wanted], "" if axis is None else names[axis]
    )


def _in_rows(header: Row, data: list[Row], stem: str) -> list[Spectrum]:
    limits.SPECTRA.check(len(data), "it")
    axis = _axis_titles(header)
    for row in data:
        if not max(axis) < len(row.cells) <= len(header.cells) + row.cells.count(""):
            raise HyperSiftError(
                f"line {row.line} has {len(row.cells)} values where the header has {len(header.cells)}. "
                "Mend or remove that line."
            )
    numbers = to_numbers(
        [Row(header.line, list(axis.values())), *(Row(row.line, [row.cells[index] for index in axis]) for row in data)]
    )
    others = {
        index: [unescaped(row.cells[index]) if index < len(row.cells) else "" for row in data]
        for index in range(len(header.cells))
        if index not in axis
    }
    texts = {
        index: cells
        for index, cells in others.items()
        if any(re.search(r"[^\W\d]{2}", cell) and not is_missing(cell) for cell in cells)
    }
    titled = {index: cells for index, cells in others.items() if _NAME_TITLE.search(header.cells[index])}
    candidates = {index: cells for index, cells in titled.items() if index in texts} or texts or titled or others
    chosen = max(candidates, key=lambda index: (len(set(candidates[index])), len(candidates[index][0])), default=None)
    names = [(chosen is not None and others[chosen][row]) or f"{stem} {row + 1}" for row in range(len(data))]
    categories = [
        ", ".join(cells[row] for index, cells in texts.items() if index != chosen and cells[row])
        for row in range(len(data))
    ]
    wanted = [row for row, name in enumerate(names) if not _NOT_A_SPECTRUM.search(name)]
    unit = f"{header.cells[0]} {header.cells[min(axis)]}"
    return make_spectra(
        [names[row] for row in wanted], numbers[0], numbers[1:][wanted], unit, None, [categories[row] for row in wanted]
    )


def _with_titled_axis_first(rows: list[Row]) -> list[Row]:
    """Where a column is titled as the wavelengths, bring it to the front and drop columns of notes or row numbers."""
    for start, header in enumerate(rows[:_MOST_TITLE_LINES]):
        below = rows[start + 1 :]
        axis = next((index for index, cell in enumerate(header.cells) if _AXIS_TITLE.search(cell)), None)
        if axis is None or not below or any(len(row.cells) != len(header.cells) for row in below):
            continue
        columns = list(zip(*(row.cells for row in below)))
        if is_number(columns[axis][0]) and _is_axis(_rough(list(columns[axis]))) and not _axis_titles(header):
            others = [index for index, cells in enumerate(columns) if index != axis and any(map(is_number, cells))]
            kept = [
                axis,
                *(index for index in others if index > axis or not is_band_numbers(_rough(list(columns[index])))),
            ]
            return (
                [Row(row.line, [row.cells[index] for index in kept]) for row in rows[start:]]
                if kept != list(range(len(columns)))
                else rows
            )
    return rows


def _starts_numbers(rows: list[Row]) -> bool:
    cells = rows[0].cells
    numeric = any(map(is_number, cells)) and all(is_number(cell) or is_missing(cell) for cell in cells)
    # A lone number, such as a count of rows, may stand above a table.
    return numeric and len(rows) == _FEWEST_SAMPLES and (len(cells) > 1 or all(len(row.cells) == 1 for row in rows))


def _heads_rows(row: Row, below: Row) -> bool:
    return 0 < len(_axis_titles(row)) <= 2 * sum(is_number(cell) or is_missing(cell) for cell in below.cells)


def _is_damaged_data(row: Row, below: Row) -> bool:
    return len(row.cells) == len(below.cells) > 1 and is_number(row.cells[0]) and is_number(below.cells[0])


def _names_axis(row: Row) -> bool:
    return any(_AXIS_TITLE.search(cell) for cell in row.cells[:2]) and not _axis_titles(row)


def _axis_column(titles: list[Row], data: list[Row]) -> int | None:
    """The first column, or the second where the first only counts the rows."""
    if len(data) < _FEWEST_SAMPLES or len(data[0].cells) < 2:
        return None
    first, second = (_rough([row.cells[index] for row in data if len(row.cells) > 1]) for index in (0, 1))
    if is_band_numbers(first):
        titled = _AXIS_TITLE.search(_column_titles(titles, len(data[0].cells))[1])
        return 1 if len(data[0].cells) > 2 and _is_axis(second) and (titled or np.nanmin(second) > 200) else 0
    return 0 if _is_axis(first) else None


def _axis_titles(row: Row) -> dict[int, str]:
    """The cells of a header that are wavelengths, by position; empty if it is not such a header."""
    titles = {index: match[1] for index, cell in enumerate(row.cells) if (match := _WAVELENGTH_TITLE.fullmatch(cell))}
    values = _rough(list(titles.values()))
    return titles if len(titles) >= _FEWEST_SAMPLES and _is_axis(values) and not is_band_numbers(values) else {}


def _is_axis(values: np.ndarray) -> bool:
    """Wavelengths are mostly distinct and positive. They run one way, or else lie where sensors measure."""
    known = values[values > 0]
    if len(known) < max(_FEWEST_SAMPLES, len(values) / 2) or len(np.unique(known)) < 0.7 * len(known):
        return False
    steps = np.diff(known)
    one_way = max((steps > 0).mean(), (steps < 0).mean()) >= 0.9
    shuffled = len(known) >= 8 and any(
        0.3 * unit <= known.min() < 0.6 * unit < 0.85 * unit < known.max() <= 2.7 * unit for unit in (1, 1000)
    )
    return bool(one_way and known.max() < 2000 * known.min() or shuffled)


def _rough(cells: list[str]) -> np.ndarray:
    """Numbers good enough to tell the layout; the strict reading comes later."""
    try:
        return to_numbers([Row(0, [cell if is_number(cell) else "" for cell in cells])])[0]
    except HyperSiftError:
        digits = (re.sub(r"[.,](?=.*[.,])", "", cell).replace(",", ".") for cell in cells)
        return np.array([float(cell) if re.fullmatch(r"\d+\.?\d*", cell, re.ASCII) else np.nan for cell in digits])


def _column_titles(titles: list[Row], count: int) -> list[str]:
    """The header line that names the columns: one titled as names, else as wavelengths, else the last that fits."""
    fitting = [cells for row in titles if len(cells := [unescaped(cell) for cell in row.cells if cell != "#"]) == count]
    named = [cells for cells in fitting if re.fullmatch(r"#?\s*(file|spectrum|sample)?[ _]?name", cells[0], re.I)]
    return (
        named
        or [cells for cells in fitting if _AXIS_TITLE.search(cells[0]) and any(cells[1:])]
        or fitting[-1:]
        or [[""] * count]
    )[0]


def _repeats_axis(columns: np.ndarray, index: int, axis: int | None) -> bool:
    return axis is not None and np.array_equal(columns[index], columns[axis], equal_nan=True)
