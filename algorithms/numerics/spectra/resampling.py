"""The one resampler: a spectrum onto a sensor's bands."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..cubes.blas import product

_SIGMAS = np.linspace(-3.5, 3.5, 85)
_SAME_BAND_NM = 0.06
_NEVER_A_GAP_NM, _ALWAYS_A_GAP_NM = 30, 150


def resample(wavelengths: np.ndarray, values: np.ndarray, centres: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Return the mean of the spectrum under each band's Gaussian response, whose FWHM is `widths`.

    `values` may be several spectra, one a row. Samples may come in any order.
    A band outside the spectrum, or in a wide gap of it, is NaN.
    """
    known, values = in_rising_order(wavelengths, values)
    if len(known) < 2:
        return np.full((*values.shape[:-1], len(centres)), np.nan)
    bridged = ~wide_gaps(known)

    def covered(points: np.ndarray) -> np.ndarray:
        left, right = (
            np.clip(np.searchsorted(known, points, side) - 1, 0, len(bridged) - 1) for side in ("left", "right")
        )
        return (points >= known[0]) & (points <= known[-1]) & (bridged[left] | bridged[right])

    points = centres[:, None] + widths[:, None] / np.sqrt(8 * np.log(2)) * _SIGMAS
    weights = np.exp(-(_SIGMAS**2) / 2) * covered(points)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
    # Each point lies between two samples, and shares its weight between them.
    places = np.interp(np.nan_to_num(points), known, np.arange(len(known)))
    left = np.minimum(places.astype(int), len(known) - 2)
    cells, size = (left + len(known) * np.arange(len(centres))[:, None]).ravel(), len(centres) * len(known)
    right_weights = (weights * (places - left)).ravel()
    response = np.bincount(cells, weights.ravel() - right_weights, size) + np.bincount(cells + 1, right_weights, size)
    means = product(np.atleast_2d(values), response.reshape(len(centres), -1).T).reshape(*values.shape[:-1], -1)
    return np.where(covered(centres), means, np.nan)


def in_rising_order(wavelengths: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples sorted by wavelength, with those at one wavelength averaged."""
    order = np.argsort(wavelengths, kind="stable")
    known, starts, counts = np.unique(wavelengths[order], return_index=True, return_counts=True)
    values = values[..., order].astype(float)
    return known, values if len(known) == len(order) else np.add.reduceat(values, starts, axis=-1) / counts


def wide_gaps(rising: np.ndarray, never_nm: float = _NEVER_A_GAP_NM) -> np.ndarray:
    """Return which steps between rising wavelengths are too wide to draw a line across. None up to `never_nm` is."""
    steps = np.diff(rising)
    if not len(steps):
        return steps > 0
    usual = np.median(sliding_window_view(np.pad(steps, 4, mode="reflect" if len(steps) > 1 else "edge"), 9), axis=1)
    return (steps > np.maximum(never_nm, 2.5 * usual)) | (steps > np.maximum(_ALWAYS_A_GAP_NM, 0.06 * rising[1:]))


def band_spacing(centres: np.ndarray) -> np.ndarray:
    """Return the width to assume for bands that state none: the usual step around each, gaps and overlaps aside."""
    steps = np.nan_to_num(np.abs(np.diff(centres)))
    if len(steps) < 2:
        return np.full(len(centres), steps.sum())
    return np.median(sliding_window_view(np.pad(steps, (3, 2), mode="reflect"), 5), axis=1)


def on_same_bands(wavelengths: np.ndarray, values: np.ndarray, centres: np.ndarray) -> np.ndarray | None:
    """Return the values by band if the spectrum was sampled on these very bands or some of them, and else None."""
    if len(wavelengths) == len(centres) and np.allclose(wavelengths, centres, rtol=0, atol=0.51, equal_nan=True):
        return values
    order = np.argsort(np.nan_to_num(centres))
    rising = np.nan_to_num(centres)[order]
    inside = (wavelengths > rising[0] - _SAME_BAND_NM) & (wavelengths < rising[-1] + _SAME_BAND_NM)
    nearest = np.searchsorted((rising[1:] + rising[:-1]) / 2, wavelengths[inside])
    skips_bands = len(nearest) < 2 or np.median(np.abs(np.diff(np.sort(nearest)))) > 1
    if skips_bands or np.abs(rising[nearest] - wavelengths[inside]).max() > _SAME_BAND_NM:
        return None
    result = np.full(len(centres), np.nan)
    result[order[nearest]] = values[inside]
    return result
