"""Where a table's numbers begin and end, among any text around them."""

from __future__ import annotations

import re
from collections import Counter
from itertools import groupby

import numpy as np

from ...text.numbers import Row, is_missing, is_number
from ...text.units import is_band_numbers
from .axes import FEWEST_SAMPLES, in_even_steps, is_axis, rough_numbers

_BAND_LABEL = re.compile(r"(?:b|band|ch|channel)[ _-]?(\d+)[a-z]?:?", re.I)
_NESTED_LISTS = re.compile(r"\s*\[\s*[(\[][-+\d\s.,eEnNa()\[\]]+")
_WITH_UNIT = re.compile(r"^([\s\"]*\d[\d.,]*) ?(?:nm|[uµμ]m)\b")


def is_numeric(row: Row) -> bool:
    return any(map(is_number, row.cells)) and all(is_number(cell) or is_missing(cell) for cell in row.cells)


def without_decoration(lines: list[str]) -> list[str]:
    """Return the lines without the brackets of a program's nested lists, or a unit after each wavelength."""
    if _NESTED_LISTS.fullmatch(text := " ".join(lines)):
        return re.findall(r"[(\[]([^()\[\]]+)[)\]]", text)
    plain = [_WITH_UNIT.sub(r"\1", line) for line in lines]
    return plain if sum(new != old for new, old in zip(plain, lines)) > max(FEWEST_SAMPLES, len(lines) / 2) else lines


def without_labels(rows: list[Row]) -> list[Row]:
    """Return the rows without a first column of labels, if wavelengths in even steps follow them; else no rows."""
    labelled = [row for row in rows if len(row.cells) > 2 and not is_number(row.cells[0]) and is_number(row.cells[1])]
    axis = rough_numbers([row.cells[1] for row in labelled])
    if len(labelled) < max(10, len(rows) / 2) or not (is_axis(axis) and in_even_steps(axis)) or is_band_numbers(axis):
        return []
    return [Row(row.line, row.cells[1:]) for row in rows if any(row.cells[1:])]


def with_plain_band_numbers(rows: list[Row]) -> list[Row]:
    """Return the rows with labels such as B1, B2 in the first column as the numbers that count them."""
    labelled = [row for row in rows if _BAND_LABEL.fullmatch(row.cells[0]) and any(map(is_number, row.cells[1:]))]
    if len(labelled) < max(FEWEST_SAMPLES, len(rows) / 3):
        return rows
    numbers = {row.line: str(number) for number, row in enumerate(labelled, 1)}
    return [Row(row.line, [numbers.get(row.line, row.cells[0]), *row.cells[1:]]) for row in rows]


def without_closing_text(rows: list[Row]) -> list[Row]:
    """Return the rows up to the table's last. A damaged row that carries on its wavelengths stays, to be refused."""
    counts = [sum(map(is_number, row.cells)) for row in rows]
    numeric = (row for row, count in zip(rows, counts) if count > sum(map(bool, row.cells)) / 2)
    usual = Counter(len(row.cells) for row in numeric).most_common(1)
    if not usual:
        return rows
    width = usual[0][0]
    fits = [len(row.cells) == width and count > 0 for row, count in zip(rows, counts)]
    filled = float(np.median([count for count, is_fit in zip(counts, fits) if is_fit]))
    end = max((stop for start, stop in _runs([a and b >= filled for a, b in zip(fits, counts)])), default=len(rows))
    for index, row in enumerate(rows[end:], end):
        if (
            counts[index] > 6
            or _continues_axis(row, rows[:end])
            or index == end
            and fits[index]
            and _is_like(row, rows[end - 1])
        ):
            end = index + 1
    return rows[:end]


def start_of_numbers(rows: list[Row]) -> int:
    """Return the index of the first row of a table in columns. Numbers may stand above it too, such as a count."""
    numeric = list(map(is_numeric, rows))
    shapes = [len(row.cells) if is_so else 0 for row, is_so in zip(rows, numeric)]
    width = next((width for width, _ in Counter(filter(None, shapes)).most_common(1)), 0)
    if width == 1 and any(_runs([shape > 1 for shape in shapes])):
        width = Counter(shape for shape in shapes if shape > 1).most_common(1)[0][0]
    runs = _runs([shape == width > 0 for shape in shapes])
    if not runs:
        return next((index for index in range(len(rows) - FEWEST_SAMPLES + 1) if shapes[index] > 1), len(rows))
    start = next(start for start, stop in runs if stop - start >= min(10, max(stop - start for start, stop in runs)))
    for index in reversed(range(start)):
        if (
            index == start - 1 and shapes[index] > 1 or shapes[index] == width or index >= start - 2
        ) and _continues_axis(rows[index], rows[start:][::-1]):
            start = index
    return start + _is_stray(rows[start], rows[start + 1 : start + 21])


def _is_stray(row: Row, below: list[Row]) -> bool:
    """Return whether a row of whole numbers, such as two angles, only happens to be as wide as the table below it."""
    if len(below) < 20 or not all(cell.lstrip("-").isdigit() for cell in row.cells) or len(row.cells) < 2:
        return False
    has_fractions = any(not cell.lstrip("-").isdigit() for each in below for cell in each.cells)
    steps = abs(np.diff([rough_numbers((each.cells * 2)[:2]) for each in (row, *below)], axis=0))
    return has_fractions and bool((steps[0] > 5 * np.median(steps[1:], axis=0)).all())


def _runs(is_in: list[bool]) -> list[tuple[int, int]]:
    """Return the start and the stop of each run that is long enough to be a table."""
    groups = (
        [index for index, _ in group] for value, group in groupby(enumerate(is_in), lambda pair: pair[1]) if value
    )
    return [(group[0], group[-1] + 1) for group in groups if len(group) >= FEWEST_SAMPLES]


def _continues_axis(row: Row, before: list[Row]) -> bool:
    """Return whether the row's first number is a step or two beyond those of the rows before it."""
    if len(before) < 2 or not all(is_number(each.cells[0]) for each in (row, *before[-2:])):
        return False
    second_last, last, this = rough_numbers([each.cells[0] for each in (*before[-2:], row)])
    return bool(last != second_last and 0 < (this - last) / (last - second_last) < 3.5)


def _is_like(row: Row, last: Row) -> bool:
    """Return whether the row has text only where the last one has, as when some of its values are missing."""
    return all(
        is_number(cell) or is_missing(cell) or not is_number(above) for cell, above in zip(row.cells, last.cells)
    )
