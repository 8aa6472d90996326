"""The bands of Hyperion's radiance, which its files do not describe."""

from __future__ import annotations

import re

import numpy as np

from ..text.units import Wavelengths
from .quantity import RADIANCE, Quantity
from .source import BandTable

BANDS, _VNIR_BANDS = 242, 70
CALIBRATED = np.r_[8:58, 77:225]  # The numbers of the bands, from 1.
_REPEATED = (77, 78)  # These repeat bands 56 and 57 with more noise.
# The nominal centres of the two detectors lie within 0.1 nm of these lines.
_CENTRES_NM = np.r_[np.linspace(355.59, 1057.68, _VNIR_BANDS), np.linspace(851.92, 2577.08, BANDS - _VNIR_BANDS)]
_WIDTH_NM = 10.9
_SCALING = {"VNIR": 40, "SWIR": 80}


def band_table(numbers: np.ndarray, metadata: str = "", are_counts: bool = True) -> BandTable:
    """Return the table of the bands of these numbers. `metadata` is the text of the product's MTL file, if any.

    Values that no longer `are_counts` may have been scaled or corrected, so only their wavelengths are known.
    """
    table = BandTable(
        len(numbers),
        Wavelengths(_CENTRES_NM[numbers - 1].round(2), np.full(len(numbers), _WIDTH_NM)),
        flagged=~np.isin(numbers, np.setdiff1d(CALIBRATED, _REPEATED)),
        notes=["Its bands are Hyperion's, and have the sensor's nominal wavelengths."],
    )
    if are_counts:
        stated = dict(re.findall(r"SCALING_FACTOR_(\w+)\s*=\s*([1-9]\d*\.?\d*)", metadata))
        vnir, swir = (float(stated.get(name, usual)) for name, usual in _SCALING.items())
        table.gains = 1 / np.where(numbers <= _VNIR_BANDS, vnir, swir)
        table.quantity = Quantity(RADIANCE, "it is Hyperion's radiance")
    return table
