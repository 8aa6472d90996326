"""The classical detectors. Each turns the scene's moments and the spectra into a function of pixels.

With t the mean atom, μ and Σ the scene's mean and covariance and R its correlation matrix,
s = Σ^(-1/2)(t − μ) and z = Σ^(-1/2)(d − μ).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ..cubes.blas import product
from ..cubes.blocks import Cube, Window, chunks
from ..cubes.moments import Moments
from .method import Background, Method, Scorer, Scores, Target

PixelScore = Callable[[np.ndarray], np.ndarray]

_OSP_VARIANCE = 0.999  # The share of the scene's power that OSP's background subspace holds.
TINY = 1e-30


def ace(moments: Moments, target: Target) -> PixelScore:
    """Signed adaptive cosine: sᵀz / (‖s‖‖z‖). Its square is the usual ACE."""
    return _cosine(moments, target, 0)


def kelly(moments: Moments, target: Target) -> PixelScore:
    """Kelly's likelihood ratio, signed as ACE is: sᵀz / (‖s‖ √(N + ‖z‖²)) for N pixels."""
    return _cosine(moments, target, moments.count)


def mf(moments: Moments, target: Target) -> PixelScore:
    """Matched filter: sᵀz / sᵀs. The target scores 1 and the mean 0."""
    weights = _filter(moments.covariance.whitening, target.mean - moments.mean, target.rejected - moments.mean)
    return lambda pixels: pixels @ weights - moments.mean @ weights


def cem(moments: Moments, target: Target) -> PixelScore:
    """Constrained energy minimisation: tᵀR⁻¹d / tᵀR⁻¹t."""
    weights = _filter(moments.correlation.whitening, target.mean, target.rejected)
    return lambda pixels: pixels @ weights


def sam(moments: Moments, target: Target) -> PixelScore:
    """The cosine of the spectral angle between d and t."""
    direction = project_out(target.mean, target.rejected)
    direction = direction / np.linalg.norm(direction)
    return lambda pixels: pixels @ direction / np.sqrt(np.einsum("ij,ij->i", pixels, pixels, dtype=float) + TINY)


def osp(moments: Moments, target: Target) -> PixelScore:
    """Orthogonal subspace projection: tᵀPd / tᵀPt, where P removes R's leading axes and the look-alikes."""
    powers, axes = np.linalg.eigh(moments.gram)
    count = np.searchsorted(np.cumsum(powers[::-1]), _OSP_VARIANCE * powers.sum()) + 1
    leading = axes.T[::-1][: max(min(int(count), len(powers) - len(target.rejected) - 1), 0)]
    weights = _filter(np.eye(len(powers)), target.mean, np.vstack([leading, target.rejected]))
    return lambda pixels: pixels @ weights


def tcimf(moments: Moments, target: Target) -> PixelScore:
    """Target-constrained interference-minimised filter: least energy with each atom at 1 and look-alike at 0."""
    whitening = moments.correlation.whitening
    gains = np.repeat([1.0, 0.0], [len(target.atoms), len(target.rejected)])
    weights = whitening @ np.linalg.lstsq(np.vstack([target.atoms, target.rejected]) @ whitening, gains, rcond=1e-7)[0]
    return lambda pixels: pixels @ weights


def rx(moments: Moments, target: Target) -> PixelScore:
    """Reed and Xiaoli's anomaly score, ‖z‖². It takes no target."""
    whiten = _whitener(moments)
    return lambda pixels: _squares(whiten(pixels))


@dataclass(frozen=True)
class Classical(Method):
    """A detector that needs only the scene's moments. `inverts` says whether a singular covariance matters to it."""

    formula: Callable[[Moments, Target], PixelScore] = ace
    inverts: bool = True

    def fit(self, cube: Cube, feedback: Feedback) -> Background:
        moments = Moments.of_cube(cube, feedback)
        if self.inverts:
            moments.covariance.report(feedback)

        def scorer(targets: Sequence[Target], _: Feedback) -> Scorer:
            formulas = [self.formula(moments, target) for target in targets]

            def score(window: Window) -> list[Scores]:
                block = cube.read(window)
                parts = [block.pixels[rows] for rows in chunks(block.valid.size)]
                return [Scores(block.image(np.concatenate(list(map(formula, parts))))) for formula in formulas]

            return Scorer(score)

        return scorer


OFFERED = (
    Classical("ace", "ACE (signed)", formula=ace),
    Classical("mf", "MF", formula=mf),
    Classical("cem", "CEM", formula=cem),
    Classical("sam", "SAM (cosine)", formula=sam, inverts=False),
    Classical("kelly", "Kelly", formula=kelly),
    Classical("osp", "OSP", formula=osp, inverts=False),
    Classical("tcimf", "TCIMF", formula=tcimf),
    Classical("rx", "RX", formula=rx, needs_target=False, takes_reject=False),
)


def project_out(target: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The part of `target` that no mix of the rows of `others` explains."""
    rest = target - np.linalg.lstsq(others.T, target, rcond=1e-9)[0] @ others if len(others) else target
    if np.linalg.norm(rest) <= 1e-6 * np.linalg.norm(target):
        raise HyperSiftError(
            "Nothing sets the target apart: it equals the scene's mean or a mix of the spectra in REJECT. "
            "Reject fewer spectra, or choose another target."
        )
    return rest


def _filter(whitening: np.ndarray, target: np.ndarray, rejected: np.ndarray) -> np.ndarray:
    direction = project_out(target @ whitening, rejected @ whitening)
    return whitening @ direction / (direction @ direction)


def _cosine(moments: Moments, target: Target, offset: float) -> PixelScore:
    whitening, whiten = moments.covariance.whitening, _whitener(moments)
    direction = project_out((target.mean - moments.mean) @ whitening, (target.rejected - moments.mean) @ whitening)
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
