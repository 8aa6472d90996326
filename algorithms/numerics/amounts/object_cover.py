"""How many pixels' worth of ground a target covers, where it stands out from the ground around it.

Its shape says how its pixels compare with the fullest. How full those are is the uncertain part, since a dim pure pixel
looks much like a bright mixed one. That fill has a posterior under the replacement model.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..cubes.blocks import Block, Window
from ..evaluation.regions import Region
from ..verification.evidence import Weigher
from ..verification.likelihood import Hypotheses, log_sum
from .object_shape import shape_of

_FILLS = np.append(np.geomspace(0.01, 0.5, 28), np.linspace(0.55, 1, 10))
_SIGNAL = 0.1  # The reflectance that a target is taken to add, which sets how far its library's spectrum is trusted.
_TEMPERATURE = 2.0  # Bands err together, so the likelihood of a fill is taken to this root.
_PURE_PRIOR = (0.05, 0.6)  # That the fullest pixels are pure: if there is one, and if three or more are equally full.
_LEAST_ERROR = 0.05  # Of the area.


class Cover(NamedTuple):
    """This is a detection's area in pixels, with its standard error, and the `fills` in a `window`, or NaN."""

    pixels: float
    error: float
    window: Window | None = None
    fills: np.ndarray | None = None


class ObjectCover:
    """This measures the objects of one target."""

    def __init__(self, weigher: Weigher, target: np.ndarray) -> None:
        self._basis, self._target = weigher.contest.basis, target.astype(np.float32)
        self._precision = self._basis.precision(_SIGNAL * weigher.contest.unit).astype(np.float32)
        self._hypotheses = Hypotheses(self._basis, weigher.own.only(np.arange(1)), (0.5, 1.5), _FILLS)

    def of(self, blocks: Sequence[Block], regions: Sequence[Region]) -> list[Cover]:
        """Return the cover of each region, from a block that holds it with its `MARGIN`."""
        shapes = [shape_of(*pair, self._target, self._precision) for pair in zip(blocks, regions)]
        fullest, grounds = (self._basis.of(np.array(each)) for each in zip(*((s.fullest, s.ground) for s in shapes)))
        likelihoods = self._hypotheses.by_fill(fullest, grounds)[..., 0] / _TEMPERATURE
        pure = np.interp([shape.equally_full for shape in shapes], (1, 3), _PURE_PRIOR)
        priors = np.outer(np.gradient(_FILLS), 1 - pure)
        priors[-1] += pure
        posteriors = np.exp((logarithms := likelihoods + np.log(priors)) - log_sum(logarithms))
        fills = _FILLS @ posteriors
        deviations = np.sqrt(np.maximum(_FILLS**2 @ posteriors - fills**2, 0))
        covers = []
        for block, shape, fill, deviation in zip(blocks, shapes, fills.tolist(), deviations.tolist()):
            total = max(float(np.nansum(shape.amounts)), 1)
            error = float(np.linalg.norm([total * deviation, fill * shape.error, _LEAST_ERROR * fill * total]))
            covers.append(Cover(fill * total, error, block.window, np.clip(fill * shape.amounts, 0, 1)))
        return covers
