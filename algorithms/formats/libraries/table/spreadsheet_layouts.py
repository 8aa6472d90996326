"""What spreadsheets and their users do to a table, undone before it is read."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ....errors import HyperSiftError
from ...text.numbers import Row, is_number
from ...text.units import is_band_numbers
from .axes import AXIS_TITLE, FEWEST_SAMPLES, in_even_steps, is_axis, rough_numbers

_SUM = re.compile(r"\W*(grand\s+)?(totals?|sums?|summe|somme|gesamt)\W*", re.I)
_STATISTIC = re.compile(r"\W*(mean|average|avg|median|min\w*|max\w*|count|n|std\w*|sd|mittelwert|moyenne)\W*", re.I)


def check_commas(rows: list[Row], lines: list[str]) -> None:
    """Refuse commas that both separate and mark decimals, which show as whole numbers that make no spectrum."""
    data = [row for row in rows if all(map(is_number, row.cells))]
    titled = any(len(row.cells) == len(data[0].cells) for row in rows[: rows.index(data[0])]) if data else True
    if titled or len(data[0].cells) < 3 or "," not in lines[data[0].line - 1]:
        return
    columns = list(zip(*(row.cells for row in data)))
    if not all(cell.lstrip("-").isdigit() for column in columns for cell in column):
        return
    has_fraction = any(re.match(r"0\d", cell) for column in columns[1:] for cell in column)
    if has_fraction or any(len(set(column)) == 1 or _is_erratic(column) for column in columns[1:]):
        last = rows[rows.index(data[0]) - 1] if rows[0] is not data[0] else None
        counts = (
            f"line {last.line} has {len(last.cells)} titles for {len(columns)} columns"
            if last
            else f"line {data[0].line} has only whole numbers"
        )
        raise HyperSiftError(f"{counts}. If commas mark decimals, separate the columns with semicolons.")


def without_totals(rows: list[Row]) -> list[Row]:
    """Return the rows without closing ones that sum up the columns.

    A mean is kept where the rows are spectra, since it is one.
    """
    while len(rows) > 2:
        label, in_columns = rows[-1].cells[0], is_number(rows[len(rows) // 2].cells[0])
        is_summary = in_columns and (
            _STATISTIC.fullmatch(label) or not label and is_number(rows[-2].cells[0]) and len(rows[-1].cells) == 2
        )
        if not (_SUM.fullmatch(label) or is_summary):
            break
        rows = rows[:-1]
    return rows


def is_total(title: str) -> bool:
    return _SUM.fullmatch(title) is not None


def without_margins(rows: list[Row]) -> list[Row]:
    """Return the rows without empty columns to the left, as where a table starts at cell C3."""
    margin = min((next(index for index, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows


def split_long_table(rows: list[Row]) -> list[list[Row]]:
    """Return a table for each spectrum of a long table, whose rows are a name, a wavelength and a value.

    Any other table gives none.
    """
    start = next((index for index, row in enumerate(rows) if sum(map(is_number, row.cells)) > 1), 0)
    titled = (row for row in rows[:start] if any(map(AXIS_TITLE.search, row.cells)) and len(row.cells) > 2)
    header, data = next(titled, Row(0, [])), rows[start:]
    axis = next((index for index, title in enumerate(header.cells) if AXIS_TITLE.search(title)), None)
    if axis is None or len(header.cells) < 3 or any(len(row.cells) != len(header.cells) for row in data):
        return []
    columns = list(zip(*(row.cells for row in data)))
    is_named = any(re.fullmatch(r"sample|name|spectrum|id|material", title, re.I) for title in header.cells)
    if not columns or len(set(columns[axis])) > 0.6 * len(data) and not (is_named and len(columns) == 3):
        return []
    others = [index for index in range(len(columns)) if index != axis]
    names = [
        index
        for index in others
        if 1 < len(set(columns[index])) <= len(data) / FEWEST_SAMPLES
        and index < axis
        or not any(map(is_number, columns[index]))
    ]
    values = [index for index in others if index not in names]
    values = [index for index in values if re.search("refl|value", header.cells[index], re.I)] or values
    name = max(names, key=lambda index: len(set(columns[index])), default=None)
    if name is None or len(values) != 1 or len(set(columns[name])) > len(data) / FEWEST_SAMPLES:
        return []
    blocks: dict[str, list[Row]] = {}
    for row in data:
        block = blocks.setdefault(row.cells[name], [Row(header.line, [header.cells[axis], row.cells[name]])])
        block.append(Row(row.line, [row.cells[axis], row.cells[values[0]]]))
    return list(blocks.values())


def split_adjacent_tables(rows: list[Row]) -> list[list[Row]]:
    """Return the tables that stand next to each other, each with its own wavelengths, or none if there is only one."""
    start = next((index for index, row in enumerate(rows) if sum(map(is_number, row.cells)) > 1), 0)
    header, data = rows[:start], rows[start:]
    width = max((len(row.cells) for row in data), default=0)
    if width < 4 or not is_number(data[0].cells[0]):
        return []
    first, *others = ([row.cells[index] if index < len(row.cells) else "" for row in data] for index in range(width))
    titled = {index for row in header for index, cell in enumerate(row.cells) if AXIS_TITLE.search(cell)}
    if (
        titled
        and 0 not in titled
        and (len(titled) == 1 or min(titled) > 1)
        or not is_axis(rough_numbers([cell for cell in first if cell]))
    ):
        return []
    axes = [0] + [
        index
        for index, cells in enumerate(others, 1)
        if index < width - 1 and _is_another_axis(cells, first, index in titled)
    ]
    has_names_above = any([index for index, cell in enumerate(row.cells) if cell] == axes for row in header)
    is_one_table = all(others[index - 1] == first for index in axes[1:]) and not has_names_above
    if len(axes) < 2 or min(np.diff(axes)) < 2 or is_one_table:
        return []
    blocks = []
    for left, right in zip(axes, [*axes[1:], width]):
        cut = [Row(row.line, (row.cells + [""] * width)[left:right]) for row in rows]
        blocks.append([row for number, row in enumerate(cut) if (any(row.cells) if number < start else row.cells[0])])
    return blocks


def _is_another_axis(cells: list[str], first: list[str], is_titled: bool) -> bool:
    """Return whether a column holds the wavelengths of a further table.

    It does if it is titled so, or runs strictly one way, in even steps, over values that the first axis has too.
    """
    if not is_titled and not (is_number(cells[0]) and 0.1 < _ratio(cells[0], first[0]) < 10):
        return False
    values = rough_numbers([cell for cell in cells if cell])
    if is_titled or not is_axis(values):
        return is_axis(values)
    axis = rough_numbers(first)
    if any(map(is_band_numbers, (values, values[::-1], axis, axis[::-1]))) or not in_even_steps(axis):
        return False
    steps = np.diff(values)
    return bool(len(values) > 5 and np.ptp(steps) <= 0.05 * abs(steps).min() and np.ptp(values) > 0.3 * values.min())


def _ratio(first: str, second: str) -> float:
    above, below = rough_numbers([first, second])
    return float(above / below) if below else 0.0


def _is_erratic(cells: Sequence[str]) -> bool:
    values = np.array([int(cell[:9]) for cell in cells])
    return bool(len(values) > 20 and np.median(abs(np.diff(values))) > 0.2 * np.ptp(values))
