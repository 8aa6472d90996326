"""USGS Spectral Library 5 and 6: a title, a history line, then wavelength, value and deviation."""

from __future__ import annotations

import re

from .columns import line_after, read_columns
from .files import File
from .spectrum import Entry, make_spectra

_CODES = re.compile(r"\s*(W\dR\d\w*)(?:\s+\w{4})?$")


def recognises(file: File) -> bool:
    return "USGS Digital Spectral Library" in file.head_text[:200] and "line 15" in file.head_text


def read(file: File) -> list[Entry]:
    lines = file.lines()
    title = line_after(lines, "-{20}", "-----")
    columns = read_columns(lines, title + 2, 2)
    name, *code = _CODES.split(lines[title].strip(' \t",;'))
    return [Entry.of(make_spectra([name], columns[0], columns[1], "um", 1)[0], "".join(code))]
