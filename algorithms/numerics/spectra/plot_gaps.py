"""Spectra made ready to draw."""

from __future__ import annotations

import numpy as np

from .resampling import band_spacing


def with_gaps(axis: np.ndarray, bands: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a spectrum's x and y for plotting, with NaN where `bands` skip one or the axis leaps or steps back."""
    steps = np.diff(axis)
    usual = np.nanmedian(steps) if len(steps) else 1
    breaks = np.flatnonzero((np.diff(bands) > 1) | (steps * usual < 0) | (abs(steps) > 4 * band_spacing(axis)[1:])) + 1
    return np.insert(axis.astype(float), breaks, axis[breaks]), np.insert(values.astype(float), breaks, np.nan)
