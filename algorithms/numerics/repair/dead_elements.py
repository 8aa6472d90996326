"""Elements of the detector that are dead or stuck, each of which spoils one band down one column."""

from __future__ import annotations

import numpy as np

from ...errors import scipy
from ..cubes.blas import product
from .noise import Noise
from .sensor_columns import ColumnSample
from .stripes import ColumnMeans

_LEAST_DEPARTURE, _OVER_USUAL = 0.25, 8  # In the logarithm, and against the band's usual departure.
_NEIGHBOURS = 7
_DARK = 0.3  # Of a spectrum's mean. A darker band is judged as if it were this bright.
_MOST_BANDS_LOST = 0.2  # With more, a column's pixels are left out, and not filled in.


def dead_elements(means: ColumnMeans, sample: ColumnSample, count: int) -> np.ndarray:
    """Return a mask, as columns x bands, of the elements that are far off all along the track.

    They must also be unlike the neighbouring bands, or never change. A road is neither.
    """
    dead, logarithms = np.zeros((count, means.logarithms.shape[2]), bool), means.logarithms
    steps = abs(np.diff(logarithms, axis=1)).min(axis=0) > _LEAST_DEPARTURE
    if not steps.any():
        return dead
    median_filter = scipy("ndimage").median_filter
    usual = np.median(abs(np.diff(logarithms, axis=1))[:, :: len(steps) // 128 + 1], axis=(0, 1))
    suspects = np.flatnonzero(np.convolve(steps.any(axis=1), [1, 1]))
    around = abs(suspects[:, None] + np.arange(_NEIGHBOURS) - _NEIGHBOURS // 2)
    around = np.minimum(around, 2 * len(steps) - around)
    departures = logarithms[:, suspects] - np.median(logarithms[:, around], axis=2)
    ragged = departures - median_filter(departures, (1, 1, _NEIGHBOURS), mode="mirror")
    is_off = abs(departures).min(axis=0) > _LEAST_DEPARTURE
    is_lone = abs(ragged).min(axis=0) > np.maximum(_LEAST_DEPARTURE, _OVER_USUAL * usual)
    for column, off, lone in zip(means.seen[suspects], is_off, is_lone):
        if off.any():
            own = sample.pixels[sample.columns == column]
            beside = np.median(sample.pixels[abs(sample.columns - column) <= _NEIGHBOURS // 2], axis=0)
            # In a dark band, a few bright objects move a column's mean, but not most of its pixels.
            floor = _DARK * abs(beside).mean()
            is_mostly_off = abs(np.median(own, axis=0) - beside) > _LEAST_DEPARTURE * np.maximum(abs(beside), floor)
            dead[column] = off & is_mostly_off & (lone | (np.ptp(own, axis=0) == 0))
    return dead


def filled(pixels: np.ndarray, columns: np.ndarray, dead: np.ndarray, noise: Noise | None) -> np.ndarray:
    """Return the pixels with each dead element's value predicted from the other bands, or NaN if it cannot be.

    `noise` is that of the sound columns. The prediction is the conditional mean under their covariance.
    """
    spoilt = np.flatnonzero(dead.any(axis=1)[columns])
    for column in np.unique(columns[spoilt]):
        rows, lost = spoilt[columns[spoilt] == column], np.flatnonzero(dead[column])
        if noise is None or len(lost) > _MOST_BANDS_LOST * pixels.shape[1]:
            pixels[rows] = np.nan
        else:
            filters = np.linalg.solve(noise.precision[np.ix_(lost, lost)], noise.precision[lost])
            pixels[np.ix_(rows, lost)] -= product(pixels[rows] - noise.moments.mean, filters.T)
    return pixels
