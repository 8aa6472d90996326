"""ENVI's export of regions of interest: a pixel a row, with its place and then its bands by number."""

from __future__ import annotations

import re

from ... import limits
from ...errors import HyperSiftError
from ..text.numbers import split_rows, to_numbers
from .files import File
from .spectrum import Entry, make_entries, make_spectra


def recognises(file: File) -> bool:
    return re.search(r";\s*(ENVI Output of ROIs|Number of ROIs)", file.head_text) is not None


def read(file: File) -> list[Entry]:
    lines = file.lines()
    header = "\n".join(line for line in lines if line.lstrip().startswith(";"))
    titles = re.findall(r"\b(?:B\d+)\b", header.rpartition("\n")[2])
    regions = list(zip(re.findall(r"ROI name:(.*)", header), map(int, re.findall(r"ROI npts:\s*(\d{1,9})", header))))
    rows = split_rows(["" if line.lstrip().startswith(";") else line for line in lines])
    if not titles or not rows or len(rows) != sum(count for _, count in regions) or len(rows[0].cells) < len(titles):
        raise HyperSiftError("its pixels or bands are not those that its header lists. Export the regions again.")
    limits.SPECTRA.check(len(rows), "it")
    materials = [name.strip() for name, count in regions for _ in range(count)]
    names = [f"{name.strip()} {number + 1}" for name, count in regions for number in range(count)]
    return make_entries(make_spectra(names, None, to_numbers(rows)[:, -len(titles) :], materials=materials))
