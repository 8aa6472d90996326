"""The cells of a table that are wavelengths."""

from __future__ import annotations

import re

import numpy as np

from ....errors import HyperSiftError
from ...text.numbers import Row, is_number, to_numbers
from ...text.units import is_band_numbers

FEWEST_SAMPLES = 3
MOST_TITLE_LINES = 60
AXIS_TITLE = re.compile(
    r"wave[ _]?(len|num)|\bwave\b|wvl|^\W*(wl|nm|um|µm|μm|lambda|λ|micron\w*|nanomet\w*|micromet\w*)(\b|_)"
    r"|wellenl|longueur|longitud de|波长|波長",
    re.I,
)
_NUMBER_IN_TITLE = re.compile(r"(?:x|wl|wvl|nm|r)?[_ ]?(\d+(?:[.,]\d+)*(?:e[-+]?\d+)?)[_ ]?(nm|um|µm|μm)?", re.I)


def wavelength_titles(row: Row) -> dict[int, str]:
    """Return the cells of a header that are wavelengths, by position, or none if it is not such a header."""
    titles = {index: match[1] for index, cell in enumerate(row.cells) if (match := _NUMBER_IN_TITLE.fullmatch(cell))}
    values = rough_numbers(list(titles.values()))
    return titles if is_axis(values) and not is_band_numbers(values) else {}


def is_axis(values: np.ndarray) -> bool:
    """Return whether the values may be wavelengths.

    Wavelengths are mostly distinct and positive. They run one way, or else lie where sensors measure.
    """
    known = values[values > 0]
    if len(known) < max(FEWEST_SAMPLES, len(values) / 2) or len(np.unique(known)) < 0.7 * len(known):
        return False
    steps, low, high = np.diff(known), known.min(), known.max()
    one_way = max((steps > 0).mean(), (steps < 0).mean()) >= 0.9 and high < 2000 * low
    visible_to_infrared = any(0.3 <= low / unit < 0.6 and 0.85 < high / unit <= 2.7 for unit in (1, 1000))
    return bool(one_way or len(known) >= 8 and visible_to_infrared)


def in_even_steps(values: np.ndarray) -> bool:
    """Return whether most steps are about equal, as those between wavelengths are and those of a spectrum are not."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.median(abs(steps - np.median(steps))) < 0.1 * abs(np.median(steps)))


def rough_numbers(cells: list[str]) -> np.ndarray:
    """Return the cells as numbers that are good enough to tell the layout. The strict reading comes later."""
    try:
        return to_numbers([Row(0, [cell if is_number(cell) else "" for cell in cells])])[0]
    except HyperSiftError:
        digits = (re.sub(r"[.,](?=.*[.,])", "", cell).replace(",", ".") for cell in cells)
        return np.array([float(cell) if re.fullmatch(r"\d+\.?\d*", cell, re.ASCII) else np.nan for cell in digits])
