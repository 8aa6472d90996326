"""Text as Windows, spreadsheets and other locales save it, and the one way we write CSV."""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...errors import printable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SPACE_IN_NUMBER = re.compile(r"(?<=\d)[\u00a0\u202f](?=\d{3})")
_PLAIN = str.maketrans("０１２３４５６７８９．\u2212\u00a0\u202f", "0123456789.-  ", "\ufeff")
_FORMULA_START = "=+-@\t\r"


class Verbatim(str):
    """This is a cell that the user wrote, which `write_csv` leaves a formula if it is one."""


def decode(data: bytes) -> str:
    """Return the bytes as text.

    The encoding is that of a byte-order mark, else UTF-16 if half the bytes are zero, else UTF-8, else Windows-1252.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    head = data[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.4 * len(head) and 0 not in head[1 - offset :: 2]:
            return data.decode(encoding, "replace")
    try:
        # Not final, since the head of a file may end inside a character.
        return codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def split_lines(text: str) -> list[str]:
    """Return the lines, with the digits, minus signs and spaces of other locales made plain."""
    if not text.isascii():
        text = _SPACE_IN_NUMBER.sub("", text).translate(_PLAIN)
    return text.rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def write_csv(path: str | Path, rows: Iterable[Sequence[object]]) -> None:
    """Write the rows as CSV in UTF-8.

    Text that a spreadsheet would run as a formula gets a leading apostrophe; NaN is an empty cell.
    """
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([_cell(value) for value in row] for row in rows)


def escaped(text: str) -> str:
    """Return the text with a leading apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if text and text[0] in _FORMULA_START else text


def unescaped(cell: str) -> str:
    """Return the cell without the apostrophe that `escaped` gave it."""
    return re.sub(f"^'(?=[{re.escape(_FORMULA_START)}])", "", cell)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return printable(value if isinstance(value, Verbatim) else escaped(value))
    return "" if value != value else value
