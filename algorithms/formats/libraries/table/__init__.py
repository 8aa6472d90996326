"""Text tables with spectra in columns or in rows, under any number of header lines."""

from __future__ import annotations

import re
from dataclasses import replace

from .... import limits
from ...text.numbers import Row, is_number, split_rows
from ..files import File
from ..quantities import Measure, is_converted, measure_of
from ..spectrum import Entry, NotASpectrum, Spectrum, make_entries
from .axes import MOST_TITLE_LINES
from .body import with_plain_band_numbers, without_closing_text, without_decoration, without_labels
from .column_table import ColumnTable
from .row_table import RowTable
from .spreadsheet_layouts import check_commas, split_adjacent_tables, split_long_table, without_margins, without_totals


def recognises(file: File) -> bool:
    text = file.head_text
    # An instrument may pad a title with zero bytes, but no text has such bytes on many lines.
    binary = [line for line in text.split("\n") if re.search(r"[\x00-\x08\x0e-\x19]", line)]
    return (not binary or len(binary) < text.count("\n") / 4) and not re.match(r"<[?!a-z]\S*[\s>]", text, re.I)


def read(file: File) -> list[Entry]:
    lines = without_decoration([line.replace("\0", "") for line in file.lines()])
    rows = without_closing_text(split_rows(lines))
    check_commas(rows, lines)
    return read_rows(rows, file.stem)


def read_rows(rows: list[Row], stem: str, detail: str = "") -> list[Entry]:
    """Return an entry for each spectrum in a table's rows.

    `stem` names the spectra that have no title, and `detail` tells them from others of their name.
    """
    return [replace(entry, detail=detail) for entry in make_entries(_spectra(rows, stem))]


def _spectra(rows: list[Row], stem: str) -> list[Spectrum]:
    rows = [row for row in rows if not _is_idle_comment(row)]
    limits.SPECTRA.check(max((len(row.cells) for row in rows[:MOST_TITLE_LINES]), default=0) - 1, "it")
    rows = with_plain_band_numbers(without_margins(without_totals(rows)))
    if blocks := split_long_table(rows) or split_adjacent_tables(rows):
        return [
            spectrum
            for number, block in enumerate(blocks, 1)
            if measure_of(_name_above(block)) is not Measure.OTHER  # Such as Cary's baselines.
            for spectrum in ColumnTable(block).spectra(_name_above(block) or f"{stem} {number}")
        ]
    columns, across = ColumnTable(rows), RowTable.find(rows)
    # Where both readings fit, the longer axis is the wavelengths.
    if across and (
        columns.axis is None or across.header.line <= columns.data[0].line and len(across.axis) > len(columns.data)
    ):
        return across.spectra(stem)
    if columns.axis is not None or columns.data and len(columns.data[0].cells) == 1:
        return columns.spectra(stem)
    if (unlabelled := ColumnTable(without_labels(rows))).axis is not None:
        return unlabelled.spectra(stem)
    raise NotASpectrum(
        "no column or row of wavelengths with values beside it was found. Put the wavelengths in the first column."
    )


def _is_idle_comment(row: Row) -> bool:
    """Return whether the row is a comment that says nothing of the values' being other than reflectance."""
    first = row.cells[0]
    return first.startswith("#") and len(row.cells) == 1 and not is_converted(measure_of(first))


def _name_above(block: list[Row]) -> str:
    """Return the name that stands alone above the titles of one of several tables, if any does."""
    first, *others = block[0].cells
    return "" if any(others) or is_number(first) else first
