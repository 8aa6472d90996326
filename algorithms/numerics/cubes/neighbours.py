"""Means and maxima over each pixel's neighbours. Outside the image there are none."""

from __future__ import annotations

import numpy as np

LOCAL_MARGIN = 4  # The local mean's window is 9 x 9.


def local_means(image: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Return the mean of the `counted` pixels in each 9 x 9 window.

    The centre is left out, and one more pixel of zero is counted.

    It goes a row at a time, which stays in the processor's cache.
    """
    kept = image * counted[..., None].astype(image.dtype)
    counts = _sums_of_nine(_sums_of_nine(np.pad(counted.astype(np.uint8), LOCAL_MARGIN)).T).T
    shares = (1 / (counts - counted + 1))[..., None].astype(image.dtype)
    means, column_sums = (
        np.empty_like(image),
        np.zeros((image.shape[1] + 2 * LOCAL_MARGIN, image.shape[2]), image.dtype),
    )
    for row, mean in enumerate(means):
        kept[max(row - LOCAL_MARGIN, 0) : row + LOCAL_MARGIN + 1].sum(
            axis=0, out=column_sums[LOCAL_MARGIN:-LOCAL_MARGIN]
        )
        np.subtract(_sums_of_nine(column_sums), kept[row], out=mean)
        mean *= shares[row]
    return means


def _sums_of_nine(rows: np.ndarray) -> np.ndarray:
    """Return the sum of every nine consecutive rows."""
    threes = rows[:-2] + rows[1:-1]
    threes += rows[2:]
    nines = threes[:-6] + threes[3:-3]
    nines += threes[6:]
    return nines


def strongest_neighbour(image: np.ndarray) -> np.ndarray:
    """Return the greatest of each pixel's eight neighbours, in each band."""
    return _over_neighbours(image, np.maximum, -np.inf)


def neighbours_sum(image: np.ndarray) -> np.ndarray:
    return _over_neighbours(image, np.add, 0)


def _over_neighbours(image: np.ndarray, join: np.ufunc, nothing: float) -> np.ndarray:
    padded = np.full((image.shape[0] + 2, image.shape[1] + 2, *image.shape[2:]), nothing, image.dtype)
    padded[1:-1, 1:-1] = image
    sides = join(padded[:, :-2], padded[:, 2:])
    threes = join(sides, padded[:, 1:-1])
    return join(join(threes[:-2], threes[2:]), sides[1:-1])
