"""Spectra Vista and GER .sig files: wavelength, reference, target and reflectance in percent."""

from __future__ import annotations

import re

from .columns import line_after, read_columns
from .files import File
from .spectrum import Entry, make_entries, make_spectra


def recognises(file: File) -> bool:
    return re.search(r"/\*\*\*.{0,40}SIG", file.head_text[:200]) is not None


def read(file: File) -> list[Entry]:
    lines = file.lines()
    columns = read_columns(lines, line_after(lines, r"data\s*=", "data="), 4)
    return make_entries(make_spectra([file.stem], columns[0], columns[3], "nm", 100))
