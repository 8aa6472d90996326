"""Spectra made ready to draw."""

from __future__ import annotations

import numpy as np

from .resampling import band_spacing


def with_gaps(axis: np.ndarray, bands: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A spectrum for plotting: a NaN wherever `bands` skip one, or the axis leaps or steps back."""
    steps = np.diff(axis)
    usual = np.nanmedian(steps) if len(steps) else 1
    breaks = np.flatnonzero((np.diff(bands) > 1) | (steps * usual < 0) | (abs(steps) > 4 * band_spacing(axis)[1:])) + 1
    return np.insert(axis.astype(float), breaks, axis[breaks]), np.insert(values.astype(float), breaks, np.nan)


def remove_continuum(wavelengths: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The spectrum divided by its upper convex hull, which leaves its absorption features. NaN stays NaN."""
    usable = np.flatnonzero(np.isfinite(values) & np.isfinite(wavelengths))
    hull: list[tuple[float, float]] = []
    for x, y in sorted(zip(map(float, wavelengths[usable]), map(float, values[usable]))):
        while len(hull) > 1 and (hull[-1][0] - hull[-2][0]) * (y - hull[-2][1]) >= (hull[-1][1] - hull[-2][1]) * (
            x - hull[-2][0]
        ):
            hull.pop()
        hull.append((x, y))
    if not hull:
        return values
    continuum = np.interp(wavelengths, *np.array(hull).T)
    return values / np.where(continuum > 0, continuum, np.nan)
