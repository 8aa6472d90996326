"""How many pixels' worth of ground a target covers, where it stands out from the ground around it.

Its shape says how its pixels compare with the fullest. How full those are is the uncertain part, since a dim pure pixel
looks much like a bright mixed one. Two things tell: how much of the target is added, given its usual brightness, and
how much of the ground is hidden.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..cubes.blocks import Block
from ..evaluation.regions import Region
from ..spectra.variability import VARIABILITY
from ..verification.evidence import Weigher
from .object_shape import Shape, shape_of

_FILLS = np.geomspace(0.002, 1, 200)
_SIGNAL = 0.1  # The reflectance that a target is taken to add, which sets how far its library's spectrum is trusted.
_BRIGHTNESS = (0.05, 0.35)  # The mean and deviation of its logarithm, against the usual shade.
_PURE_PRIOR = (0.05, 0.6)  # That the fullest pixels are pure: if there is one, and if three or more are equally full.
_LEAST_ERRORS = (0.15, 0.05)  # Of the area: with no pure pixel, and with one.


class Cover(NamedTuple):
    """This is a detection's area in pixels, with its standard error. `fills` are of its block, or NaN away from it."""

    pixels: float
    error: float
    fills: np.ndarray | None = None


class ObjectCover:
    """This measures the objects of one target."""

    def __init__(self, weigher: Weigher, target: np.ndarray) -> None:
        self._basis, self._target = weigher.contest.basis, target.astype(np.float32)
        self._precision = self._basis.precision(_SIGNAL * weigher.contest.unit).astype(np.float32)
        self._spectra = np.delete(weigher.own.spectra[0], VARIABILITY.brightness_row, axis=0)
        self._errors = weigher.own.levels[0] ** 2 * np.maximum(self._basis.error_variances, 0)

    def of(self, block: Block, region: Region) -> Cover:
        """Return the cover of a region, from a block that holds it with its margin."""
        shape = shape_of(block, region, self._target, self._precision)
        posterior = self._posterior(shape)
        fill, total = float(_FILLS @ posterior), max(float(np.nansum(shape.amounts)), 1)
        deviation = np.sqrt(np.square(_FILLS - fill) @ posterior)
        least = np.interp(posterior[-1], (0, 1), _LEAST_ERRORS)
        error = math.hypot(total * deviation, fill * shape.error, float(least) * fill * total)
        return Cover(fill * total, error, np.clip(fill * shape.amounts, 0, 1))

    def _posterior(self, shape: Shape) -> np.ndarray:
        """Return the probability of each of the fills in the fullest pixels.

        They are fitted as ground - fill x ground + added x target, with the target varied by ridge regression.
        """
        fullest, ground = self._basis.of(np.array([shape.fullest, shape.ground]))
        design, added = np.vstack([-ground, self._spectra]), 0.3
        for _ in range(2):  # The errors are in proportion to what is added.
            weighted = design / (1 + added**2 * self._errors)
            ridge = np.diag([1e-6, 1e-6, *[added**-2] * (len(design) - 2)])
            covariance = np.linalg.inv(weighted @ design.T + ridge)
            fitted = covariance @ (weighted @ (fullest - ground))
            left = (np.square(fullest - ground - fitted @ design) / (1 + added**2 * self._errors)).mean()
            hidden, added = fitted[0], max(fitted[1], _FILLS[0])
        added_at = np.maximum(added + covariance[0, 1] / covariance[0, 0] * (_FILLS - hidden), _FILLS[0] / 10)
        misfits = np.square(_FILLS - hidden) / (max(left, 1) * covariance[0, 0])
        misfits += np.square((np.log(added_at / _FILLS) - _BRIGHTNESS[0]) / _BRIGHTNESS[1])
        pure = np.interp(shape.equally_full, (1, 3), _PURE_PRIOR)
        priors = (1 - pure) * np.gradient(_FILLS) / _FILLS + pure * (_FILLS == 1)  # Even in the logarithm.
        weights = priors * np.exp((misfits.min() - misfits) / 2)
        return weights / weights.sum()
