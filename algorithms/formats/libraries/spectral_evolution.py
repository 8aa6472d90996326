"""Spectral Evolution .sed files, whose columns vary and are known by their titles."""

from __future__ import annotations

import re

from ...errors import HyperSiftError
from .columns import line_after, ratio, read_columns
from .files import File
from .spectrum import Entry, make_entries, make_spectra


def recognises(file: File) -> bool:
    return all(re.search(rf'^[\s"]*{key}:', file.head_text, re.M) for key in ("Instrument", "Measurement", "Channels"))


def read(file: File) -> list[Entry]:
    lines = file.lines()
    start = line_after(lines, "Data:", "Data:")
    start += next((count for count, line in enumerate(lines[start:]) if line.strip(" \t,;")), 0)
    titles = re.split(r"\s*[\t;,]\s*|\s{2,}", "".join(lines[start : start + 1]).strip(" \t;,"))
    columns = read_columns(lines, start + 1, len(titles))

    def column(pattern: str) -> int | None:
        return next((index for index, title in enumerate(titles) if re.search(pattern, title, re.I)), None)

    reflectance, reference, target = column(r"^\W*(Reflect|Tgt\./Ref)"), column(r"\(Ref"), column(r"\(Target")
    if reflectance is not None and len(columns) == len(titles):
        values, divisor = columns[reflectance], 100 if "%" in titles[reflectance] else 1
    elif reference is not None and target is not None and len(columns) == len(titles):
        values, divisor = ratio(columns[target], columns[reference]), 1
    else:
        raise HyperSiftError(
            "its column titles show neither reflectance nor a reference and a target. Export it as reflectance."
        )
    return make_entries(make_spectra([file.stem], columns[column("Wvl") or 0], values, "nm", divisor))
