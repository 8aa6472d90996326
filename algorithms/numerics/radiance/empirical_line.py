"""Gain and offset from ground whose reflectance is known."""

from __future__ import annotations

import numpy as np

from .in_scene_correction import Correction

_HAZE_WEIGHT = 1e-4  # Of a black surface that shows the haze. It only decides where the others are all alike.


def empirical_line(radiances: np.ndarray, reflectances: np.ndarray, haze: np.ndarray) -> Correction:
    """Return each band's gain and offset by the empirical line method.

    That is a least-squares line through the known surfaces (rows). The gain is NaN where none is known, or where the
    line would not rise.
    """
    known = np.isfinite(radiances + reflectances)
    weights = np.vstack([known, np.full(len(haze), _HAZE_WEIGHT)])
    weights /= weights.sum(axis=0)
    x, y = (np.vstack([np.where(known, rows, 0), last]) for rows, last in ((reflectances, 0 * haze), (radiances, haze)))
    mean_x, mean_y = (weights * x).sum(axis=0), (weights * y).sum(axis=0)
    spread = (weights * np.square(x - mean_x)).sum(axis=0)
    gains = (weights * (x - mean_x) * (y - mean_y)).sum(axis=0) / np.where(spread > 0, spread, np.nan)
    return Correction(np.where(gains > 0, gains, np.nan), np.nan_to_num(mean_y - gains * mean_x))
