"""The two ranges in which minerals are named, and how far a spectrum is trusted in each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Range:
    """A range is where some minerals absorb. Wavelengths are in nm, and errors in units of its best bands' error.

    `errors` is a line through (wavelength, error); bands outside it are not used. A polynomial of `degree` is free on
    each side of `start`, and smooth departures from it of `bend_nm` have `bend` times the error.
    """

    label: str
    start: float
    stop: float
    errors: tuple[tuple[float, float], ...]
    degree: int
    bend: float
    bend_nm: float
    blur_nm: float
    least_fit: float
    least_depth: float
    least_share: float = 0.3
    rarity_costs: tuple[float, float, float] = (0, 0.35, 0.75)  # Logarithms of factors on the residual.
    second_cost: float = 0.2

    def main(self, wavelengths: np.ndarray) -> np.ndarray:
        """Return the mask of the bands between `start` and `stop`."""
        return (wavelengths >= self.start) & (wavelengths <= self.stop)

    def used(self, wavelengths: np.ndarray) -> np.ndarray:
        return (wavelengths >= self.errors[0][0]) & (wavelengths <= self.errors[-1][0])


# The features near 1400 and 1760 nm help where a sensor has them. Water near 1900 nm varies too much to.
CLAYS = Range(
    "near 2.2 µm",
    2060,
    2385,
    ((1370, 3.5), (1840, 3.5), (1841, 30), (2059, 30), (2060, 3), (2085, 1.5), (2110, 1), (2385, 1)),
    degree=2,
    bend=3,
    bend_nm=60,
    blur_nm=5,
    least_fit=0.74,
    least_depth=0.035,
)
IRON = Range(
    "near 1 µm",
    450,
    1300,
    ((450, 3), (600, 1.5), (700, 1), (1300, 1)),
    degree=1,
    bend=10,
    bend_nm=250,
    blur_nm=12,
    least_fit=0.85,
    least_depth=0.08,
)
