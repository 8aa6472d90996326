"""Names plants, water, soil and man-made surfaces by their whole shape, since most have no telling absorption."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..cubes.blas import product
from ..cubes.blocks import chunks
from .reference import Reference

_STEP_NM, _FEWEST_STEPS = 40, 5
_SEEN_NM = ((400, 1340), (1480, 1780), (1990, 2440))
_ANGLE_FACTOR = 0.6  # Times the square of a sample's angle with a flat spectrum: a duller one must match more closely.
_DISTINCTIVE = 0.45  # That angle, in radians, for a cover that hides whatever mineral seems to be there too.
_BRIGHTNESS = (0.25, 2.5)


class Covers(NamedTuple):
    """A sample of the reference or -1, whether that overrules a mineral, and the squared cosine with it."""

    sample: np.ndarray
    overrules: np.ndarray
    fit: np.ndarray


class CoverFitter:
    """The nearest sample by spectral angle must be a cover, be near enough, and be about as bright."""

    def __init__(self, reference: Reference) -> None:
        wavelengths = reference.wavelengths
        seen = np.any([(wavelengths >= start) & (wavelengths <= stop) for start, stop in _SEEN_NM], axis=0)
        steps = np.unique(wavelengths[seen] // _STEP_NM)
        members = (wavelengths[:, None] // _STEP_NM == steps) & seen[:, None]
        self._binning = (members / np.maximum(members.sum(axis=0), 1)).astype(np.float32)
        self._samples, values = np.zeros(0, int), np.zeros((0, len(steps)), np.float32)
        if len(steps) >= _FEWEST_STEPS:
            self._samples, filled = reference.filled(seen, seen)
            values = product(filled.astype(np.float32), self._binning[seen])
        self._lengths = np.linalg.norm(values, axis=1) + 1e-9
        self._units = values / self._lengths[:, None]
        self._shapes = np.arccos(np.clip(self._units.sum(axis=1) / np.sqrt(max(len(steps), 1)), -1, 1))
        self._is_cover = reference.is_cover[reference.owners[self._samples]]
        self._costs = 1 + 0.5 * reference.rarity[self._samples].astype(np.float32)

    def fit(self, pixels: np.ndarray) -> Covers:
        if not self._is_cover.any():
            return Covers(np.full(len(pixels), -1), np.zeros(len(pixels), bool), np.zeros(len(pixels)))
        return Covers(*map(np.concatenate, zip(*(self._fit(pixels[rows]) for rows in chunks(len(pixels), 512)))))

    def closeness(self, pixels: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """One over the angle with the nearest of those samples."""
        values = product(pixels.astype(np.float32, copy=False), self._binning)
        along = product(values, self._units[np.isin(self._samples, samples)].T).max(axis=1, initial=0)
        return 1 / (np.arccos(np.minimum(along / (np.linalg.norm(values, axis=1) + 1e-9), 1)) + 0.01)

    def _fit(self, pixels: np.ndarray) -> Covers:
        values = product(pixels.astype(np.float32, copy=False), self._binning)
        lengths = np.linalg.norm(values, axis=1) + np.float32(1e-9)
        cosines = product(values / lengths[:, None], self._units.T)
        best = ((1 - cosines) * self._costs).argmin(axis=1)
        cosine, brightness = np.clip(cosines[np.arange(len(best)), best], 0, 1), lengths / self._lengths[best]
        is_named = self._is_cover[best] & (np.arccos(cosine) < _ANGLE_FACTOR * self._shapes[best] ** 2 + 1e-3)
        is_named &= (brightness > _BRIGHTNESS[0]) & (brightness < _BRIGHTNESS[1])
        return Covers(
            np.where(is_named, self._samples[best], -1), is_named & (self._shapes[best] > _DISTINCTIVE), cosine**2
        )
