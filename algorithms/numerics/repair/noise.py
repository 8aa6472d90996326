"""Each band's noise, and a denoiser that keeps the scene's low-rank part and its sparse part."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..cubes.blas import product
from ..cubes.blocks import chunks
from ..cubes.moments import Moments
from ..robust import TINY, row_squares

_FEWEST_BANDS, _PIXELS_A_BAND = 20, 4
_KEPT_NOISE = 0.15  # So that the covariance of the result is not singular.
_RUN_LENGTHS = (1, 3, 9, 27)  # In bands.
_STANDS_OUT = 4.6  # Deviations. Noise alone reaches this in about one pixel of 1,000.


@dataclass(frozen=True, eq=False)
class Noise:
    """A band's noise is what the other bands cannot predict of it (Roger and Arnold, 1996).

    It is estimated from the `moments` of a scene's pixels, and taken to be independent from band to band.
    """

    moments: Moments

    @staticmethod
    def of(moments: Moments) -> Noise | None:
        """Return the noise, or None if the pixels or the bands are too few to show it."""
        bands = len(moments.total)
        is_shown = bands >= _FEWEST_BANDS and moments.count >= _PIXELS_A_BAND * bands
        return Noise(moments) if is_shown and moments.covariance.empty_axes < bands / 10 else None

    @cached_property
    def precision(self) -> np.ndarray:
        """Return the inverse of the covariance."""
        whitening = self.moments.covariance.whitening
        return product(whitening, whitening.T)

    @cached_property
    def deviations(self) -> np.ndarray:
        return (np.diag(self.precision) * (1 - len(self.precision) / self.moments.count)) ** -0.5

    def residuals(self, pixels: np.ndarray, bands: np.ndarray) -> np.ndarray:
        """Return what the other bands do not predict of these."""
        filters = (self.precision[:, bands] / np.diag(self.precision)[bands]).astype(np.float32)
        return product(pixels - self.moments.mean.astype(np.float32), filters)

    def denoised(self, pixels: np.ndarray) -> np.ndarray:
        """Return the pixels' low-rank part. Those that hold something else, as a rare target does, stay as they are."""
        result, (loadings, patterns, probes) = pixels.astype(np.float32), self._filters
        mean, deviations = self.moments.mean.astype(np.float32), self.deviations.astype(np.float32)
        for rows in chunks(len(pixels), 512):
            residuals = (result[rows] - mean) / deviations
            residuals -= product(product(residuals, loadings), patterns)
            is_sparse = _largest_runs(residuals, probes) > _STANDS_OUT
            residuals *= (1 - _KEPT_NOISE) * deviations
            residuals[is_sparse] = 0
            result[rows] -= residuals
        return result

    @cached_property
    def _filters(self) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """Return the two factors of the low-rank part, and what noise alone leaves in each run of bands.

        In units of the noise, a principal direction of variance v is shrunk by 1 - 2 / v, or dropped.
        """
        variances, axes = np.linalg.eigh(self.moments.covariance.matrix / np.outer(self.deviations, self.deviations))
        axes, gains = axes[:, variances > 2], 1 - 2 / variances[variances > 2]
        left = np.eye(len(axes)) - product(axes * gains, axes.T)
        by_noise = [np.sqrt(row_squares(each.T) + TINY) for each in _run_sums(left)]
        return (axes * gains).astype(np.float32), axes.T.astype(np.float32), [(1 / e).astype("f4") for e in by_noise]


def _largest_runs(residuals: np.ndarray, scales: list[np.ndarray]) -> np.ndarray:
    """Return each pixel's most unlikely sum over a run of bands, in deviations."""
    return np.max([abs(sums * scale).max(axis=1, initial=0) for sums, scale in zip(_run_sums(residuals), scales)], 0)


def _run_sums(rows: np.ndarray) -> list[np.ndarray]:
    """Return the sums over runs of bands of each length. Absorptions come in all of these widths."""
    sums = [rows]
    for length in _RUN_LENGTHS[:-1]:
        sums.append(sums[-1][:, : -2 * length] + sums[-1][:, length:-length] + sums[-1][:, 2 * length :])
    return sums
