"""Text tables with spectra in columns or in rows, under any number of header lines."""

from __future__ import annotations

import re

from .... import limits
from ...text.numbers import split_rows
from ..files import File
from ..spectrum import Entry, NotASpectrum, make_entries
from .axes import MOST_TITLE_LINES
from .in_columns import InColumns
from .in_rows import InRows


def recognises(file: File) -> bool:
    text = file.head_text
    return not re.search(r"[\x00-\x08\x0e-\x19]", text) and not text.startswith("<")


def read(file: File) -> list[Entry]:
    rows = [row for row in split_rows(file.lines()) if not row.cells[0].startswith("#") or len(row.cells) > 1]
    limits.SPECTRA.check(max((len(row.cells) for row in rows[:MOST_TITLE_LINES]), default=0) - 1, "it")
    columns, across = InColumns(rows), InRows.find(rows)
    # Where both readings fit, the longer axis is the wavelengths.
    if across and (
        columns.axis is None or across.header.line <= columns.data[0].line and len(across.axis) > len(columns.data)
    ):
        return make_entries(across.spectra(file.stem))
    if columns.axis is not None or columns.data and len(columns.data[0].cells) == 1:
        return make_entries(columns.spectra(file.stem))
    raise NotASpectrum(
        "no column or row of wavelengths with values beside it was found. Put the wavelengths in the first column."
    )
