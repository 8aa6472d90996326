"""Images made smaller without losing their peaks."""

from __future__ import annotations

import numpy as np


def shrunk(image: np.ndarray, factor: int) -> np.ndarray:
    """The greatest value in each square of `factor` pixels, NaN only where all are."""
    for axis in (0, 1):
        image = np.fmax.reduceat(image, np.arange(0, image.shape[axis], factor), axis=axis)
    return image
