"""The classical detectors. Each turns the scene's moments and the spectra into a function of pixels.

With t the mean atom, μ and Σ the scene's mean and covariance and R its correlation matrix,
s = Σ^(-1/2)(t − μ) and z = Σ^(-1/2)(d − μ).
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..errors import HyperSiftError
from ..feedback import Feedback
from .blas import product
from .blocks import Cube, Window, chunks
from .moments import Moments

PixelScore = Callable[[np.ndarray], np.ndarray]

_OSP_VARIANCE = 0.999  # The share of the scene's power that OSP's background subspace holds.
TINY = 1e-30


def ace(moments: Moments, atoms: np.ndarray, rejected: np.ndarray) -> PixelScore:
    """Signed adaptive cosine: sᵀz / (‖s‖‖z‖). Its square is the usual ACE."""
    return _cosine(moments, atoms, rejected, 0)


def kelly(moments: Moments, atoms: np.ndarray, rejected: np.ndarray) -> PixelScore:
    """Kelly's likelihood ratio, signed as ACE is: sᵀz / (‖s‖ √(N + ‖z‖²)) for N pixels."""
    return _cosine(moments, atoms, rejected, moments.count)


def mf(moments: Moments, atoms: np.ndarray, rejected: np.ndarray) -> PixelScore:
    """Matched filter: sᵀz / sᵀs. The target scores 1 and the mean 0."""
    weights = _filter(moments.covariance.whitening, atoms.mean(axis=0) - moments.mean, rejected - moments.mean)
    return lambda pixels: pixels @ weights - moments.mean @ weights


def cem(moments: Moments, atoms: np.ndarray, rejected: np.ndarray) -> PixelScore:
    """Constrained energy minimisation: tᵀR⁻¹d / tᵀR⁻¹t."""
    weights = _filter(moments.correlation.whitening, atoms.mean(axis=0), rejected)
    return lambda pixels: pixels @ weights


def sam(moments: Moments, atoms: np.ndarray, rejected: np.ndarray) -> PixelScore:
    """The cosine of the spectral angle between d and t."""
    target = without(atoms.mean(axis=0), rejected)
    target /= np.linalg.norm(target)
    return lambda pixels: pixels @ target / np.sqrt(np.einsum("ij,ij->i", pixels, pixels, dtype=float) + TINY)


def osp(moments: Moments, atoms: np.ndarray, rejected: np.ndarray) -> PixelScore:
    """Orthogonal subspace projection: tᵀPd / tᵀPt, where P removes R's leading axes and the look-alikes."""
    powers, axes = np.linalg.eigh(moments.gram)
    count = np.searchsorted(np.cumsum(powers[::-1]), _OSP_VARIANCE * powers.sum()) + 1
    leading = axes.T[::-1][: max(min(int(count), len(powers) - len(rejected) - 1), 0)]
    weights = _filter(np.eye(len(powers)), atoms.mean(axis=0), np.vstack([leading, rejected]))
    return lambda pixels: pixels @ weights


def tcimf(moments: Moments, atoms: np.ndarray, rejected: np.ndarray) -> PixelScore:
    """Target-constrained interference-minimised filter: least energy with each atom at 1 and look-alike at 0."""
    whitening = moments.correlation.whitening
    gains = np.repeat([1.0, 0.0], [len(atoms), len(rejected)])
    weights = whitening @ np.linalg.lstsq(np.vstack([atoms, rejected]) @ whitening, gains, rcond=1e-7)[0]
    return lambda pixels: pixels @ weights


def rx(moments: Moments, atoms: np.ndarray, rejected: np.ndarray) -> PixelScore:
    """Reed and Xiaoli's anomaly score, ‖z‖². It takes no target."""
    whiten = _whitener(moments)
    return lambda pixels: _squares(whiten(pixels))


DETECTORS = {detector.__name__: detector for detector in (ace, mf, cem, sam, kelly, osp, tcimf, rx)}


def fit_classical(
    name: str, cube: Cube, atoms: np.ndarray, rejected: np.ndarray, feedback: Feedback
) -> Callable[[Window], np.ndarray]:
    moments = Moments.of_cube(cube, feedback)
    if name not in ("sam", "osp"):
        moments.covariance.report(feedback)
    score = DETECTORS[name](moments, atoms, rejected)

    return cube.per_pixel(
        lambda block: np.concatenate([score(block.pixels[rows]) for rows in chunks(block.valid.size)])
    )


def without(target: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The part of `target` that no mix of the rows of `others` explains."""
    rest = target - np.linalg.lstsq(others.T, target, rcond=1e-9)[0] @ others if len(others) else target
    if np.linalg.norm(rest) <= 1e-6 * np.linalg.norm(target):
        raise HyperSiftError(
            "Nothing sets the target apart: it equals the scene's mean or a mix of the spectra in REJECT. "
            "Reject fewer spectra, or choose another target."
        )
    return rest


def _filter(whitening: np.ndarray, target: np.ndarray, rejected: np.ndarray) -> np.ndarray:
    direction = without(target @ whitening, rejected @ whitening)
    return whitening @ direction / (direction @ direction)


def _cosine(moments: Moments, atoms: np.ndarray, rejected: np.ndarray, offset: float) -> PixelScore:
    whitening, whiten = moments.covariance.whitening, _whitener(moments)
    direction = without((atoms.mean(axis=0) - moments.mean) @ whitening, (rejected - moments.mean) @ whitening)
    direction /= np.linalg.norm(direction)

    def score(pixels: np.ndarray) -> np.ndarray:
        white = whiten(pixels)
        return np.einsum("ij,j->i", white, direction.astype(white.dtype)) / np.sqrt(offset + _squares(white) + TINY)

    return score


def _whitener(moments: Moments) -> PixelScore:
    """Works in the pixels' own precision: once centred, its rounding is no more than theirs."""
    mean, whitening = moments.mean, moments.covariance.whitening
    return lambda pixels: product(pixels - mean.astype(pixels.dtype), whitening.astype(pixels.dtype))


def _squares(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)
