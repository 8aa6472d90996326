"""NASA's SeaBASS text, whose header names the columns, their units and the markers of a missing value."""

from __future__ import annotations

import re

from ..text.numbers import Row, is_number, split_rows
from .columns import line_after
from .files import File
from .spectrum import Entry
from .table import read_rows
from .table.axes import rough_numbers

_MARKERS = ("missing", "below_detection_limit", "above_detection_limit")


def recognises(file: File) -> bool:
    return file.head_text.lstrip().lower().startswith("/begin_header")


def read(file: File) -> list[Entry]:
    lines = file.lines()
    start = line_after(lines, "/end_header", "/end_header")
    header = {match[1].lower(): match[2] for line in lines[:start] if (match := re.match(r"/(\w+)=(.*\S)", line))}
    fields, units = (header.get(key, "").split(",") for key in ("fields", "units"))
    titles = [field + " (%)" * (unit == "%") for field, unit in zip(fields, units + [""] * len(fields))]
    markers = set(rough_numbers([header.get(key, "") for key in _MARKERS]))
    rows = [
        Row(row.line, ["" if is_number(cell) and rough_numbers([cell])[0] in markers else cell for cell in row.cells])
        for row in split_rows(lines[start:], start + 1)
    ]
    return read_rows([Row(start, titles), *rows], file.stem)
