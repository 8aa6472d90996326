"""The continuum, and the absorptions that are left when it is removed."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..cubes.blas import product
from .resampling import in_rising_order, wide_gaps

_NARROWEST_GAP_NM = 20
_SMOOTHING_NM = 2.5  # A deviation. It steadies finely sampled spectra, and leaves coarser ones as they are.


class Absorption(NamedTuple):
    """This measures each spectrum's deepest absorption feature.

    Position and full width at half depth are in nm, and depth from 0 to 1.
    """

    position: np.ndarray
    depth: np.ndarray
    width: np.ndarray


def upper_hull(rising: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """Return the upper convex hull of each row, on strictly rising wavelengths, by gift wrapping all rows at once."""
    hull, rising = spectra.copy(), rising.astype(spectra.dtype)
    rows, corners, later = np.arange(len(spectra)), np.zeros(len(spectra), int), np.arange(len(rising))
    while len(rows := rows[corners[rows] < len(rising) - 1]):
        at = corners[rows]
        runs, heights = rising - rising[at, None], spectra[rows, at, None]
        slopes = np.where(runs > 0, (spectra[rows] - heights) / np.maximum(runs, 1e-6), -np.inf)
        corners[rows] = ends = np.maximum(slopes.argmax(axis=1), at + 1)
        line = heights + runs * slopes[np.arange(len(rows)), ends, None]
        hull[rows] = np.where((runs > 0) & (later < ends[:, None]), line, hull[rows])
    return hull


def remove_continuum(wavelengths: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return one spectrum, in any order, divided by its upper convex hull. NaN stays NaN."""
    usable = np.isfinite(values) & np.isfinite(wavelengths)
    if not usable.any():
        return values
    rising, known = in_rising_order(wavelengths[usable], values[usable])
    continuum = np.interp(wavelengths, rising, upper_hull(rising, known[None])[0])
    return values / np.where(continuum > 0, continuum, np.nan)


def deepest_absorption(wavelengths: np.ndarray, spectra: np.ndarray) -> Absorption:
    """Return each spectrum's deepest feature, placed by a parabola through its deepest band and that band's neighbours.

    Position and width are NaN where there is no feature. So is any value that the bands do not show: all three where
    the feature's bottom may lie in a gap or a reflectance is not positive, and the width where a flank is in a gap.
    """
    rising, spectra = in_rising_order(wavelengths, spectra)
    spectra = product(spectra, smoothing(rising, _SMOOTHING_NM))
    hull = upper_hull(rising, spectra)
    depths = np.where(hull > 0, 1 - spectra / np.maximum(hull, 1e-9), 0)
    rows, deepest = np.arange(len(depths)), np.clip(depths.argmax(axis=1), 1, len(rising) - 2)
    (left, middle, right), (before, at, after) = (
        [values(deepest + step) for step in (-1, 0, 1)] for values in (rising.take, lambda bands: depths[rows, bands])
    )
    rise, fall = (at - before) / (middle - left), (after - at) / (right - middle)
    curvature = np.minimum((fall - rise) / (right - left), -1e-12)
    position = np.clip((left + middle) / 2 - rise / (2 * curvature), left, right)
    depth = np.maximum(before + (position - left) * (rise + curvature * (position - middle)), at)
    gaps = gaps_in(rising)
    start, stop = (_crossing(rising, gaps, depths, deepest, depth / 2, way) for way in (-1, 1))
    is_feature = at > 1e-6
    is_unseen = (spectra <= 0).any(axis=1) | is_feature & (gaps[deepest - 1] | gaps[deepest])
    measures = np.where(is_feature, [position, np.minimum(depth, 1), stop - start], np.array([[np.nan], [0], [np.nan]]))
    return Absorption(*np.where(is_unseen, np.nan, measures))


def gaps_in(rising: np.ndarray) -> np.ndarray:
    """Return which steps between rising wavelengths could hide the bottom of an absorption."""
    return wide_gaps(rising, _NARROWEST_GAP_NM)


def smoothing(wavelengths: np.ndarray, deviation_nm: float) -> np.ndarray:
    """Return the matrix by which rows are multiplied to be smoothed with a Gaussian."""
    weights = np.exp(-(((wavelengths[:, None] - wavelengths) / deviation_nm) ** 2) / 2)
    return weights / weights.sum(axis=0)


def _crossing(
    rising: np.ndarray, gaps: np.ndarray, depths: np.ndarray, start: np.ndarray, level: np.ndarray, way: int
) -> np.ndarray:
    """Return where each row first falls to its level, going that way from its start; NaN if that is in a gap."""
    steps = (np.arange(len(rising)) - start[:, None]) * way
    outside = np.where((steps > 0) & (depths <= level[:, None]), steps, len(rising)).min(axis=1)
    outer = np.clip(start + way * outside, 0, len(rising) - 1)
    low, high = (depths[np.arange(len(depths)), bands] for bands in (outer, outer - way))
    share = np.clip((level - low) / np.maximum(high - low, 1e-12), 0, 1)
    return np.where(
        gaps[np.minimum(outer, outer - way)], np.nan, rising[outer] + share * (rising[outer - way] - rising[outer])
    )


def smooth_errors(nm: np.ndarray, parts: Sequence[tuple[float, float]]) -> np.ndarray:
    """Return the covariance of errors that vary smoothly with wavelength, as a sum of squared-exponential kernels.

    Each of `parts` is a deviation and a length in nm. A length of 0 is independent from band to band.
    """
    distances = np.square(nm[:, None] - nm)
    kernels = (
        deviation**2 * (np.exp(-distances / (2 * length**2)) if length else np.eye(len(nm)))
        for deviation, length in parts
    )
    return reduce(np.add, kernels)
