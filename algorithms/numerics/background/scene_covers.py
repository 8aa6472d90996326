"""The scene's own covers, found by clustering its pixels."""

from __future__ import annotations

import numpy as np

from ..cubes.blas import product
from ..robust import TINY, row_squares

_MOST_PIXELS, _ROUNDS, _FEWEST_MEMBERS = 2000, 6, 8
_BRIGHTNESS_WEIGHT = 0.1  # Shape matters more than brightness, which slope and shade change.


def scene_covers(pixels: np.ndarray, count: int) -> list[np.ndarray]:
    """Return up to `count` groups of the pixels, by k-means on their shape and brightness.

    It starts from equal slices along the first principal component, so the result is the same on every run.
    """
    pixels = pixels[:: len(pixels) // _MOST_PIXELS + 1].astype(np.float32)
    lengths = np.sqrt(row_squares(pixels) + TINY)[:, None]
    points = np.hstack([pixels / lengths, _BRIGHTNESS_WEIGHT * np.log(lengths)])
    points -= points.mean(axis=0)
    leading = points[row_squares(points).argmax()]
    for _ in range(_ROUNDS):  # The power method.
        leading = np.einsum("ij,i->j", points, np.einsum("ij,j->i", points, leading))
        leading /= np.linalg.norm(leading) + TINY
    labels = np.argsort(np.argsort(np.einsum("ij,j->i", points, leading))) * count // len(points)
    for _ in range(_ROUNDS):
        centres = np.array([points[labels == label].mean(axis=0) for label in np.unique(labels)])
        labels = (row_squares(centres) - 2 * product(points, centres.T)).argmin(axis=1)
    groups = [pixels[labels == label] for label in np.unique(labels)]
    return [group for group in groups if len(group) >= _FEWEST_MEMBERS] or [pixels]
