"""Spectra taken from the scene itself."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ... import limits
from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.geo.features import Features, Shapes
from ...formats.scenes.scene import Scene


def picked_pixels(scene: Scene, samples: Features, feedback: Feedback) -> tuple[np.ndarray, np.ndarray]:
    """The (row, column) and the spectrum of each pixel with data under the samples, inside AREA or not."""
    shapes, everywhere = Shapes(samples, scene.grid), scene.narrowed(scene.bands, whole_area=True)
    positions, atoms, count = [], [], 0
    for window in shapes.bounds.split(64, 256):
        feedback.check()
        mask = shapes.mask(window)
        if mask.any():
            block = everywhere.read_afresh(window)
            mask &= block.valid
            count += int(mask.sum())
            limits.ATOMS.check(count, "SAMPLES")
            positions.append(np.argwhere(mask) + window[:2])
            atoms.append(block.values[mask])
    if not count:
        raise HyperSiftError(
            "SAMPLES cover no pixel with data. Check that the features lie on the scene, and their CRS."
        )
    return np.concatenate(positions), np.concatenate(atoms).astype(float)


def pixel_names(positions: Iterable[Sequence[int]]) -> list[str]:
    return [f"Row {row}, column {column}" for row, column in positions]
