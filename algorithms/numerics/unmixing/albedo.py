"""Single-scattering albedo, in which intimately mixed grains add up linearly (Hapke, 1981).

The grains scatter alike in all directions, are lit from 30° and are seen from above, as in most laboratories.
"""

from __future__ import annotations

import numpy as np

_INCIDENCE, _EMERGENCE = 3**0.5 / 2, 1.0  # Cosines.


def reflectance_of(albedo: np.ndarray) -> np.ndarray:
    """Return the reflectance of a powder, relative to one that absorbs nothing."""
    gamma = np.sqrt(1 - np.clip(albedo, 0, 1))
    return albedo / ((1 + 2 * _INCIDENCE * gamma) * (1 + 2 * _EMERGENCE * gamma))


def albedo_of(reflectance: np.ndarray) -> np.ndarray:
    """Return the inverse of `reflectance_of`, for values that are first held between 0 and 1."""
    reflectance = np.clip(reflectance, 0, 1)
    linear, square = (_INCIDENCE + _EMERGENCE) * reflectance, 1 + 4 * _INCIDENCE * _EMERGENCE * reflectance
    return 1 - ((np.sqrt(linear**2 + square * (1 - reflectance)) - linear) / square) ** 2
