"""Sums and maxima over each pixel's neighbours. Outside the image there are none."""

from __future__ import annotations

import numpy as np

LOCAL_MARGIN = 4  # The local mean's window is 9 x 9.
_RUN = 8  # Sums along an axis are products with a band matrix, this many outputs at a time.


def local_sum(image: np.ndarray) -> np.ndarray:
    """The sum over each 9 x 9 window of a C-ordered rows x columns x bands image."""
    rows, columns, bands = image.shape
    down = _sum_along(image.reshape(1, rows, columns * bands))
    return _sum_along(down.reshape(rows, columns, bands))


def _sum_along(values: np.ndarray) -> np.ndarray:
    """Sums of nine along the middle axis, by BLAS, which beats a running sum several times over."""
    length = values.shape[1]
    sums = np.empty_like(values)
    for start in range(0, length, _RUN):
        stop = min(start + _RUN, length)
        first, last = max(start - LOCAL_MARGIN, 0), min(stop + LOCAL_MARGIN, length)
        band = abs(np.subtract.outer(np.arange(start, stop), np.arange(first, last))) <= LOCAL_MARGIN
        np.matmul(band.astype(values.dtype), values[:, first:last], out=sums[:, start:stop])
    return sums


def strongest_neighbour(image: np.ndarray) -> np.ndarray:
    """The greatest of each pixel's eight neighbours."""
    rows, columns = image.shape
    padded = np.pad(image, 1, constant_values=-np.inf)
    shifts = [(down, across) for down in range(3) for across in range(3) if (down, across) != (1, 1)]
    return np.max([padded[down : down + rows, across : across + columns] for down, across in shifts], axis=0)
