"""Lets every material, the background and "unknown" compete to explain a pixel. docs/method.md explains it.

pixel = (1 − f) x its surroundings + f x (a material's mean + how such a material varies)
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..cubes.blas import product
from ..cubes.surroundings import Surroundings
from ..cubes.threads import in_parallel
from ..spectra.continuum import smooth_errors, smoothing
from .rivals import Rivals

FILLS = (0.015, 0.04, 0.1, 0.2, 0.4, 0.7, 1.0)
_FREEDOM = 10.0  # Of Student's t.
_SHADE, _LEVEL = 0.8, 0.4
# Deviations, with the lengths in nm over which they change. The first are relative, and the others at _LEVEL.
_BRIGHTNESS, _TILT, _TILTS = 0.3, (0.12, 500), 4
_RIPPLES = ((0.03, 120), (0.016, 35), (0.0025, 0))
_UNKNOWN = ((0.6, 1e9), (0.4, 400), (0.12, 100), (0.03, 25), (0.008, 0))
_DEPTH, _FEATURE_NM = 0.39, 100
_SCATTERS = 4
_STRAY_LIGHT = 0.15  # Of the scene's mean: what surroundings add to a target, or a fill between two that are tried.
_LEAST_NOISE = 0.001
_PARTNER_SHARES = (0.1, 0.25, 0.5, 1.0)


class _Model(NamedTuple):
    """`probes` is bands x (the whitened mean, then each way of varying, made orthonormal) x entrants.

    `at_means` are their products with the entrant's mean, and `volumes` the log determinants.
    """

    whitening: np.ndarray
    probes: np.ndarray
    at_means: np.ndarray
    volumes: np.ndarray

    @staticmethod
    def of(spectra: np.ndarray, fill: float, covariance: np.ndarray) -> _Model:
        """Each entrant varies along a few directions of its own, so one whitening serves all."""
        whitening, volume = _whitening(covariance)
        probes = product(spectra.reshape(-1, spectra.shape[2]), fill * whitening).reshape(spectra.shape)
        ways = probes[:, 1:].astype(float)
        roots = np.linalg.cholesky(np.eye(ways.shape[1]) + ways @ ways.swapaxes(1, 2))
        volumes = volume + 2 * np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        probes[:, 1:] = np.linalg.inv(roots) @ ways
        return _Model(whitening, probes.T.copy(), np.einsum("kjb,kb->jk", probes, probes[:, 0], order="C"), volumes)

    def likelihoods(self, rest: np.ndarray) -> np.ndarray:
        white, bands = product(rest.astype(np.float32), self.whitening), rest.shape[1]
        along = product(white, self.probes.reshape(bands, -1)).reshape(len(rest), *self.at_means.shape)
        squares = np.square(white).sum(axis=1, dtype=float)[:, None] - 2 * along[:, 0] + self.at_means[0]
        along -= self.at_means
        squares = np.maximum(squares - np.einsum("ijk,ijk->ik", along[:, 1:], along[:, 1:]), 0)
        return -(self.volumes + (_FREEDOM + bands) * np.log(1 + squares / _FREEDOM, dtype=np.float32)) / 2


class Contest:
    """`means` is materials x bands, NaN for one that does not cover the bands."""

    def __init__(self, rivals: Rivals, around: Surroundings, threads: int = 1) -> None:
        self.rivals, self.around = rivals, around
        reference, every = rivals.reference, np.ones(len(around.mean), bool)
        nm, (samples, values) = reference.wavelengths, reference.filled(every, every)
        owners, self._entrants = reference.owners[samples], np.unique(reference.owners[samples])
        is_reflectance = rivals.has_wavelengths and rivals.picked < 0 and not rivals.is_radiance
        self._level = _LEVEL if is_reflectance else 1.5 * float(np.abs(around.mean).mean())
        self._shade = 1 if rivals.picked >= 0 else _SHADE
        groups, is_picked = [values[owners == owner] for owner in self._entrants], self._entrants == rivals.picked
        self._spectra = _mean_and_ways(groups, is_picked, nm, around.mean)
        self.means = np.full((len(reference.materials), len(nm)), np.nan)
        self.means[self._entrants] = self._spectra[:, 0]
        self._ripples = self._level**2 * smooth_errors(nm, _RIPPLES) + _STRAY_LIGHT**2 * np.outer(
            around.mean, around.mean
        )
        self._unknown = self._level**2 * smooth_errors(nm, _UNKNOWN)
        if reference.gain_errors is not None:
            self._ripples += self._level**2 * reference.gain_errors
            self._unknown += self._level**2 * reference.gain_errors
        # Where no pixel varies, as in smoothed data, the detector's covariance is large. Here it must be small.
        empty = around.overall.axes[:, : around.overall.empty_axes]
        clutter = around.local.matrix - empty * around.overall.variances[: empty.shape[1]] @ empty.T
        self._clutter = clutter + (_LEAST_NOISE * self._level) ** 2 * np.eye(len(nm))
        self._noise = 1 / np.linalg.inv(self._clutter).diagonal()
        self._models = list(in_parallel(self._at, FILLS, threads))
        self._background = _Model.of(np.zeros((1, 1, len(nm)), np.float32), 0, self._clutter)

    def as_seen(self, spectrum: np.ndarray) -> np.ndarray:
        """A library's spectrum as the ground usually shows it."""
        return self._shade * spectrum

    def explain(self, pixels: np.ndarray, surroundings: np.ndarray) -> np.ndarray:
        """Log likelihoods, each at its best fill: pixels x (the materials, then unknown, then the background)."""

        def at(index: int) -> np.ndarray:
            rest = pixels - (1 - FILLS[index]) * surroundings
            return np.hstack([model.likelihoods(rest) for model in self._models[index]])

        likelihoods = np.full((len(pixels), len(self.means) + 2), -np.inf)
        likelihoods[:, [*self._entrants, -2]] = reduce(np.maximum, map(at, range(len(FILLS))))
        likelihoods[:, -1:] = self._background.likelihoods(pixels - surroundings)
        return likelihoods

    def explain_beside(self, pixels: np.ndarray, surroundings: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """The same, if each pixel also holds some of the material at that place."""
        mixed = np.vstack([surroundings + share * (self.means[partners] - surroundings) for share in _PARTNER_SHARES])
        likelihoods = self.explain(np.tile(pixels, (len(_PARTNER_SHARES), 1)), mixed)
        return likelihoods.reshape(len(_PARTNER_SHARES), len(pixels), -1).max(axis=0)

    def unmixed(self, pixel: np.ndarray, surroundings: np.ndarray) -> np.ndarray:
        """What fills part of one pixel (1 x bands), at the fill at which the best material explains it."""
        rests = [pixel - (1 - fill) * surroundings for fill in FILLS]
        best = int(np.argmax([models[0].likelihoods(rest).max() for models, rest in zip(self._models, rests)]))
        return rests[best][0] / FILLS[best]

    def _at(self, fill: float) -> list[_Model]:
        """The materials, and unknown."""
        clutter = (1 - fill) ** 2 * self._clutter + np.diag((1 - (1 - fill) ** 2) * self._noise)
        grey = np.full((1, 1, len(clutter)), 0.9 * self._level, np.float32)
        materials = _Model.of(self._spectra, fill, clutter + fill**2 * self._ripples)
        return [materials, _Model.of(grey, fill, clutter + fill**2 * self._unknown)]


def _mean_and_ways(
    groups: Sequence[np.ndarray], is_picked: np.ndarray, nm: np.ndarray, scene: np.ndarray
) -> np.ndarray:
    """Materials x (the mean, then each way in which it varies) x bands, as the ground shows them."""
    means = np.array([group.mean(axis=0) for group in groups])
    features = _DEPTH * (means - product(means, smoothing(nm, _FEATURE_NM)))
    features[is_picked] = 0.7 * (means[is_picked] - scene)  # A picked pixel may itself be a mixture.
    strengths, shapes = np.linalg.eigh(smooth_errors(nm, [_TILT]))
    relative = np.vstack([np.full(len(nm), _BRIGHTNESS), (shapes * np.sqrt(abs(strengths))).T[-_TILTS:]])
    parts = [means[:, None], means[:, None] * relative, features[:, None], np.array(list(map(_scatter, groups)))]
    return (np.concatenate(parts, axis=1) * np.where(is_picked, 1, _SHADE)[:, None, None]).astype(np.float32)


def _whitening(covariance: np.ndarray) -> tuple[np.ndarray, float]:
    """And the logarithm of the determinant."""
    root = np.linalg.cholesky(covariance + 1e-12 * np.trace(covariance) * np.eye(len(covariance)))
    return np.linalg.inv(root).T.astype(np.float32), 2 * np.log(root.diagonal()).sum()


def _scatter(samples: np.ndarray) -> np.ndarray:
    """The leading ways in which they differ, each as long as its deviation."""
    ways = np.zeros((_SCATTERS, samples.shape[1]))
    if len(samples) > 1:
        _, strengths, axes = np.linalg.svd(samples - samples.mean(axis=0), full_matrices=False)
        ways[: len(axes)] = (strengths[:, None] * axes)[:_SCATTERS] / np.sqrt(len(samples) - 1)
    return ways
