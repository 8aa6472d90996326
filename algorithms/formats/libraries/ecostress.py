"""The ECOSTRESS library and the ASTER library before it: `Key: value` lines, then two columns."""

from __future__ import annotations

import re

from ..text.numbers import is_number
from .columns import line_after, read_columns
from .files import File
from .spectrum import Entry, NotASpectrum, make_spectra

_KEY = re.compile(r"([A-Za-z][A-Za-z .]{1,30}):(.*)")


def recognises(file: File) -> bool:
    return bool(
        re.search(r'^[\s"]*Name\s*:', file.head_text[:300], re.I | re.M)
        and re.search(r'^[\s"]*(Type|Class)\s*:', file.head_text, re.I | re.M)
    )


def read(file: File) -> list[Entry]:
    lines = file.lines()
    if "ancillary" in file.name.lower():
        raise NotASpectrum("it describes a sample. Choose the .spectrum.txt file beside it.")
    start = line_after(lines, "Additional Information", "Additional Information")
    # That last value may wrap over more lines.
    while start < len(lines) and not is_number(re.split(r'[\s;]|,(?=\d*\.)|"', lines[start].strip(' \t"') + " ")[0]):
        start += 1
    header = _header(lines[:start])
    columns = read_columns(lines, start, 2)
    divisor = 100 if re.search("percent|%", header.get("y units", ""), re.I) else None
    category = ", ".join(
        value for key in ("type", "class", "subclass", "genus", "species") if (value := header.get(key))
    )
    (spectrum,) = make_spectra(
        [header.get("name") or file.stem], columns[0], columns[1], header.get("x units", ""), divisor, [category]
    )
    return [
        Entry.of(spectrum, " ".join(value for key in ("sample no.", "particle size") if (value := header.get(key))))
    ]


def _header(lines: list[str]) -> dict[str, str]:
    header: dict[str, str] = {}
    for line in lines:
        if match := _KEY.fullmatch(line.strip(' \t",;')):
            header.setdefault(match[1].strip().lower(), match[2].strip())
    return header
