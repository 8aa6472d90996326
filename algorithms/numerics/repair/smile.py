"""Smile: wavelengths that bend across the track, so that each column of the sensor has its own.

It adds to each column's mean a multiple of the mean spectrum's slope. That is measured against how the pixels vary
within a column, which holds every change of the ground's make-up, and no smile.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..cubes.blas import gram
from ..cubes.moments import Moments
from ..robust import TINY
from ..spectra.resampling import band_spacing
from .sensor_columns import ColumnSample, column_sums

_GROUPS, _FEWEST_COLUMNS = 9, 27
_SLOPE_ERROR = 3.0  # In nm². Neighbouring bands give the slope of a narrow feature only roughly.
_LEAST_BEND_NM, _MOST_SCATTER = 2.0, 0.08  # The second is about the parabola, as a share of the bend.
_LEAST_EXPLAINED = 0.2  # Of the differences between the groups.


@dataclass(frozen=True, eq=False)
class Smile:
    """`offsets` is how much longer each column's wavelengths are than the `centres`, which hold for the mean column."""

    offsets: np.ndarray
    centres: np.ndarray

    @staticmethod
    def of(sample: ColumnSample, moments: Moments, count: int, centres: np.ndarray) -> Smile | None:
        """Return the smile of a sample that has those moments, or None if none is clear."""
        sums, counts = column_sums(sample.pixels, sample.columns, count)
        seen, mean = np.flatnonzero(counts), moments.mean
        if len(seen) < _FEWEST_COLUMNS or moments.count < 3 * len(seen) + 2 * len(centres):
            return None
        between = gram((sums[seen] - np.outer(counts[seen], mean)) / np.sqrt(counts[seen, None]))
        within = (moments.covariance.matrix * moments.count - between) / (moments.count - len(seen))
        groups = np.array_split(seen, _GROUPS)
        places = np.array([np.average(group, weights=counts[group]) for group in groups])
        departures = np.array([sums[group].sum(axis=0) / counts[group].sum() for group in groups]) - mean
        explained, shifts = _shifts(departures, within, _slope(mean, centres))
        parabola = np.polynomial.Polynomial.fit(places, shifts, 2)
        offsets = parabola(np.clip(np.arange(count), seen[0], seen[-1]))
        scatter = np.sqrt(np.square(parabola(places) - shifts).sum() / (_GROUPS - 3))
        is_clear = explained > _LEAST_EXPLAINED and scatter < _MOST_SCATTER * np.ptp(offsets)
        return Smile(offsets, centres) if is_clear and np.ptp(offsets) >= _LEAST_BEND_NM else None

    def straightened(self, pixels: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the pixels at the common wavelengths, by a parabola through each band and its two neighbours."""
        before, after = self._weights
        steps = np.diff(pixels, axis=1)
        pixels[:, 1:] -= before[columns] * steps
        pixels[:, :-1] += after[columns] * steps
        return pixels

    @cached_property
    def _weights(self) -> tuple[np.ndarray, np.ndarray]:
        """Return Lagrange's weights of the band before and the band after. Beside a gap or a seam there is a line."""
        steps, to = np.diff(self.centres), -self.offsets[:, None]
        usual = np.sign(np.median(steps)) * band_spacing(self.centres)[1:]
        steps = np.where(abs(steps - usual) < abs(usual) / 2, steps, np.nan)
        left, right = np.append(np.nan, steps), np.append(steps, np.nan)
        before = np.where(np.isnan(right), -to / left, to * (to - right) / (left * (left + right)))
        after = np.where(np.isnan(left), to / right, to * (to + left) / (right * (left + right)))
        return np.nan_to_num(before[:, 1:]).astype(np.float32), np.nan_to_num(after[:, :-1]).astype(np.float32)


def _slope(spectrum: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return what a column that is 1 nm longer adds to the spectrum."""
    longer, shorter = Smile(np.array([-0.5, 0.5]), centres).straightened(np.array([spectrum] * 2), np.arange(2))
    return longer - shorter


def _shifts(departures: np.ndarray, within: np.ndarray, slope: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the share of the departures that the slope explains, and their multiples of it, by least squares."""
    errors = _SLOPE_ERROR * (np.square(slope) + np.square(slope).mean() / 10)
    solved = np.linalg.solve(within + np.diag(errors), np.vstack([slope, departures]).T).T
    along, energy = departures @ solved[0], slope @ solved[0] + TINY
    return float(along @ along / energy / ((departures * solved[1:]).sum() + TINY)), along / energy
