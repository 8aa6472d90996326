"""ENVI's ASCII plot file: a `Column N: name` line for each column, then the numbers."""

from __future__ import annotations

import re

from ...errors import HyperSiftError
from .columns import read_columns
from .files import File
from .quantities import are_bounds
from .spectrum import Entry, make_entries, make_spectra

_COLUMN = re.compile(r'[\s"]*Column\s+\d+\s*:(.*)', re.I)


def recognises(file: File) -> bool:
    return "ENVI ASCII Plot File" in file.head_text[:200]


def read(file: File) -> list[Entry]:
    lines = file.lines()
    titles = {
        index: match[1].split("~~")[0].strip(' \t"')
        for index, line in enumerate(lines)
        if (match := _COLUMN.match(line))
    }
    if len(titles) < 2:
        raise HyperSiftError('it lacks the "Column" lines that name its spectra. Export it again from ENVI.')
    columns = read_columns(lines, max(titles) + 1, len(titles))
    if len(columns) != len(titles):
        raise HyperSiftError(f"it names {len(titles)} columns but has {len(columns)}. Export it again from ENVI.")
    unit, *names = titles.values()
    kept = [index for index, is_bound in enumerate(are_bounds(names)) if not is_bound]
    return make_entries(make_spectra([names[index] for index in kept], columns[0], columns[1:][kept], unit))
