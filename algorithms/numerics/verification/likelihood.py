"""The likelihood of a spectrum under the replacement model, for many materials at once.

    pixel = (1 − f) × its surroundings + f × (a material's mean + how it varies + the errors of its spectrum) + clutter

The residual follows Student's t, and the fills f and sizes of error that are tried are summed over.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..cubes.blas import product

FILLS = (0.015, 0.04, 0.1, 0.2, 0.4, 0.7, 1.0)
_FREEDOM = 10.0  # Of Student's t.


class Entrants(NamedTuple):
    """`spectra` are materials x (the mean, then each direction in which it varies) x the axes of a `Basis`.

    A material's errors are in proportion to its level.
    """

    spectra: np.ndarray
    levels: np.ndarray

    def only(self, chosen: np.ndarray) -> Entrants:
        return Entrants(self.spectra[chosen], self.levels[chosen])


class Basis:
    """Along these axes both the clutter and the errors are uncorrelated, so any sum of the two is quickly inverted."""

    def __init__(self, clutter: np.ndarray, errors: np.ndarray) -> None:
        whitening = np.linalg.inv(np.linalg.cholesky(clutter)).T
        self.error_variances, axes = np.linalg.eigh(product(product(whitening.T, errors), whitening))
        self._axes = product(whitening, axes)
        # Where a material hides the ground, only the noise is left: what a band's neighbours do not predict of it.
        self.noise_variances = np.minimum(np.square(self._axes).T @ (1 / np.square(whitening).sum(axis=1)), 1)

    def of(self, spectra: np.ndarray) -> np.ndarray:
        """Return spectra, whose last axis is the bands, along these axes."""
        return product(spectra.reshape(-1, spectra.shape[-1]).astype(float), self._axes).reshape(spectra.shape)

    def precision(self, level: float) -> np.ndarray:
        """Return, on the bands, the inverse of the clutter plus the errors of a spectrum of that level."""
        return product(self._axes / (1 + level**2 * np.maximum(self.error_variances, 0)), self._axes.T)


class Hypotheses:
    """These are some entrants at every fill, with errors of each of the `sizes` times their level."""

    def __init__(self, basis: Basis, entrants: Entrants, sizes: Sequence[float]) -> None:
        self._by_fill = [[_Model.of(basis, entrants, fill, size) for size in sizes] for fill in FILLS]

    def by_fill(self, pixels: np.ndarray, surroundings: np.ndarray) -> np.ndarray:
        """Return log likelihoods as fills x pixels x entrants. Both arguments are along the basis's axes."""
        rests = (pixels - (1 - fill) * surroundings for fill in FILLS)
        return np.array(
            [log_sum([model.likelihoods(rest) for model in models]) for models, rest in zip(self._by_fill, rests)]
        )

    def likelihoods(self, pixels: np.ndarray, surroundings: np.ndarray) -> np.ndarray:
        """Return log likelihoods as pixels x entrants."""
        return log_sum(self.by_fill(pixels, surroundings))


def background_likelihoods(pixels: np.ndarray, surroundings: np.ndarray) -> np.ndarray:
    """Return each pixel's log likelihood if it holds nothing that its surroundings lack."""
    return _student(np.square(pixels - surroundings).sum(axis=1), 0, pixels.shape[1])


def log_sum(logarithms: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """Return the logarithm of the sum of the exponentials, along the first axis."""
    most = np.maximum(np.max(logarithms, axis=0), -1e30)
    return most + np.log(np.exp(np.maximum(logarithms - most, -50)).sum(axis=0))


class _Model(NamedTuple):
    """This is a diagonal covariance plus a few directions for each entrant, inverted by Woodbury's identity."""

    weights: np.ndarray
    weighted_means: np.ndarray
    mean_squares: np.ndarray
    probes: np.ndarray
    at_means: np.ndarray
    log_determinants: np.ndarray

    @staticmethod
    def of(basis: Basis, entrants: Entrants, fill: float, size: float) -> _Model:
        clutter = (1 - fill) ** 2 + (1 - (1 - fill) ** 2) * basis.noise_variances
        variances = clutter + np.outer(np.square(fill * size * entrants.levels), np.maximum(basis.error_variances, 0))
        weights, means, directions = 1 / variances, fill * entrants.spectra[:, 0], entrants.spectra[:, 1:]
        weighted = directions * (fill * weights)[:, None]
        roots = np.linalg.cholesky(np.eye(directions.shape[1]) + fill * weighted @ directions.swapaxes(1, 2))
        probes = np.linalg.inv(roots) @ weighted
        return _Model(
            weights.T,
            (weights * means).T,
            np.einsum("kb,kb,kb->k", weights, means, means),
            probes.reshape(-1, probes.shape[2]).astype(np.float32).T,
            np.einsum("kjb,kb->kj", probes, means).astype(np.float32),
            np.log(variances).sum(axis=1) + 2 * np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1),
        )

    def likelihoods(self, rest: np.ndarray) -> np.ndarray:
        squares = product(rest * rest, self.weights) - 2 * product(rest, self.weighted_means) + self.mean_squares
        along = product(rest.astype(np.float32), self.probes).reshape(len(rest), *self.at_means.shape)
        along -= self.at_means
        squares -= np.einsum("pkj,pkj->pk", along, along)
        return _student(np.maximum(squares, 0), self.log_determinants, rest.shape[1])


def _student(squares: np.ndarray, log_determinants: np.ndarray | float, bands: int) -> np.ndarray:
    return -(log_determinants + (_FREEDOM + bands) * np.log(1 + squares / _FREEDOM)) / 2
