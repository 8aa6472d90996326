"""The block of numbers that follows the header of an instrument's or a library's text format."""

from __future__ import annotations

import re

import numpy as np

from ...errors import HyperSiftError
from ..text.numbers import split_rows, to_numbers


def line_after(lines: list[str], pattern: str, marker: str) -> int:
    """Return the index of the line after the first that starts with `pattern`."""
    starts = re.compile(rf'[\s"]*(?:{pattern})', re.I)
    index = next((index for index, line in enumerate(lines) if starts.match(line)), None)
    if index is None:
        raise HyperSiftError(f'its header has no "{marker}" line, so it is cut off or damaged. Get a whole copy.')
    return index + 1


def read_columns(lines: list[str], start: int, fewest: int) -> np.ndarray:
    """Return the columns of the numbers from `lines[start]` on."""
    rows = split_rows([line.rstrip(" \t;,") for line in lines[start:]], start + 1)
    if len(rows) < 2:
        raise HyperSiftError("no numbers follow its header, so it is cut off. Get a whole copy.")
    columns = to_numbers(rows).T
    if len(columns) < fewest:
        raise HyperSiftError(
            f"line {rows[0].line} has {len(columns)} values, and the format has {fewest}. Export it again."
        )
    return columns


def ratio(target: np.ndarray, reference: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return target / reference
