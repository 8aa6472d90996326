"""Rows of text as numbers, whatever the separator and the decimal mark."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...errors import HyperSiftError

_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eEdD][-+]?\d+)?%?", re.ASCII)
_MISSING = re.compile(
    r"|[-+]?(?:nan|inf|infinity|nan\(ind\)|1[.,]#(?:ind|inf|qnan)0*)|na|n/a|#n/a|#nv|null|none|-+|\*+|#div/0!|#num!"
    r"|#value!",
    re.I,
)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?") for mark, other in (",.", ".,")
}
_MOSTLY_DIGITS = re.compile(r"[\s\"]*[-+]?[\d.,]+(?:e[-+]?\d+)?[\s\";,|]+[-+]?[\d.,]", re.I)
_SEPARATORS = ("\t", ";", ",", "|", " ")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


@dataclass(frozen=True)
class Row:
    """A row holds the cells of one line, and that line's number.

    `text` is the line itself where spaces separate the cells, since titles may hold spaces too.
    """

    line: int
    cells: list[str]
    text: str = ""


def split_rows(lines: list[str], first_line: int = 1, separator: str = "") -> list[Row]:
    """Return the lines that hold anything, split by the separator that yields the purest numbers."""
    numbered = [(number, line) for number, line in enumerate(lines, first_line) if line.strip(' \t;,"')]
    body = [line for _, line in numbered if _MOSTLY_DIGITS.match(line)]  # Notes may be longer than their table.
    body = body if len(body) >= max(3, len(numbered) / 20) else [line for _, line in numbered]
    probes = [line[:4000] for line in body[len(body) // 2 :][:20]]
    if not separator:
        purities = {separator: _purity(probes, separator) for separator in _SEPARATORS}
        separator = max(purities, key=purities.__getitem__) if any(purities.values()) else " "
    if separator == " ":
        return [Row(number, cells, line) for number, line in numbered if (cells := _split(line, separator))]
    return _parsed(lines, first_line, separator)


def tidy_rows(numbered: Iterable[tuple[int, list[str]]]) -> list[Row]:
    """Return the rows that hold anything, with each cell on one line."""
    rows = (Row(number, [" ".join(cell.split()) for cell in cells]) for number, cells in numbered)
    return [row for row in rows if any(row.cells)]


def to_numbers(rows: list[Row]) -> np.ndarray:
    """Return a matrix of rows of equal length, with NaN for missing cells."""
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise HyperSiftError(
                f"line {row.line} has {len(row.cells)} values where line {rows[0].line} has "
                f"{len(rows[0].cells)}. Mend or remove that line."
            )
    grouping = _grouping_mark(rows)
    try:
        if not grouping:
            return np.array([[float(cell) for cell in row.cells] for row in rows])
    except ValueError:
        pass
    return np.array([[_to_number(cell, grouping, row.line) for cell in row.cells] for row in rows])


def _parsed(lines: list[str], first_line: int, separator: str) -> list[Row]:
    """Return the lines as rows of CSV, in which a quoted cell may hold line breaks.

    A stray quote must not swallow the lines after it.
    """
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return tidy_rows((reader.line_num + first_line - 1, cells) for cells in reader)
    except csv.Error:
        return tidy_rows((number, _split(line, separator)) for number, line in enumerate(lines, first_line))


def _split(line: str, separator: str) -> list[str]:
    if separator == " " and '"' not in line:
        return line.split()
    try:
        text = line.strip() if separator == " " else line
        return [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def _purity(lines: list[str], separator: str) -> float:
    """Return the share of cells that are numbers, in lines that the separator splits at all."""
    rows = [cells for cells in (_split(line, separator) for line in lines) if len(cells) > 1]
    if len(rows) <= len(lines) / 2:
        return 0
    cells = [cell for row in rows for cell in row if not is_missing(cell)]
    return round(sum(map(is_number, cells)) / max(len(cells), 1), 1)


def _grouping_mark(rows: list[Row]) -> str:
    """Return the comma or the point if the file uses it to group thousands, and else an empty text."""
    commas = [(row.line, cell) for row in rows for cell in row.cells if "," in cell]
    if not commas:
        return ""
    points = [cell for row in rows for cell in row.cells if "." in cell]
    if not all(_GROUPED[","].fullmatch(cell) for _, cell in commas):
        return "." if points and all(_GROUPED["."].fullmatch(cell) for cell in points) else ""
    if not points:
        raise HyperSiftError(
            f'line {commas[0][0]} has "{commas[0][1]}", where the comma may mark decimals or thousands. '
            "Save the file with decimal points and no thousands separator."
        )
    return ","


def _to_number(cell: str, grouping: str, line: int) -> float:
    if is_missing(cell):
        return math.nan
    try:
        plain = (cell.replace(grouping, "") if grouping else cell).replace(",", ".").lower().replace("d", "e")
        return float(plain[:-1]) / 100 if plain.endswith("%") else float(plain)
    except ValueError:
        raise HyperSiftError(f'line {line} has "{cell[:40]}" where a number belongs. Mend or remove it.') from None
