"""The score that a scene's background exceeds at a given rate, found with the targets still in it."""

from __future__ import annotations

import numpy as np

from ..errors import HyperSiftError
from ..feedback import Feedback
from .blocks import Cube
from .sampling import Sampler

FALSE_ALARM_RATE = 0.001
_SAMPLE = 500_000
_TAIL = 0.1  # The share of the background to which the tail is fitted.
_TARGETS_BEYOND = 4.0  # Mean excesses. Scores further out are taken for targets and left out of the fit.


def check_rate(rate: float) -> None:
    if not 0 < rate < 1:
        raise HyperSiftError(f"FALSE_ALARM_RATE is a share of pixels between 0 and 1, not {rate:g}. Try 0.001.")


class Tail:
    """An exponential fitted to the upper scores, leaving out those too high to belong to it."""

    def __init__(self, scores: np.ndarray) -> None:
        self.scores = np.sort(scores[np.isfinite(scores)].astype(np.float64))
        self._background = self.scores
        self._fit(quantile=0.25)
        for _ in range(20):
            cut = self._start + _TARGETS_BEYOND * self._decay
            self._background = self.scores[: np.searchsorted(self.scores, cut, "right")]
            self._fit(quantile=0.5)

    @staticmethod
    def of(score: Cube, feedback: Feedback) -> Tail:
        sampler = Sampler(1, _SAMPLE)
        for block in score.blocks(feedback):
            sampler.add(block)
        return Tail(sampler.squares()[0].ravel())

    def threshold(self, rate: float) -> float:
        """Pixels that score above this are detections."""
        check_rate(rate)
        if rate >= self._share:
            return float(np.quantile(self._background, 1 - rate))
        return float(self._start + self._decay * np.log(self._share / rate))

    def _fit(self, quantile: float) -> None:
        background = self._background
        self._start = background[int((1 - _TAIL) * (len(background) - 1))]
        excess = background[np.searchsorted(background, self._start, "right") :] - self._start
        self._share = len(excess) / len(background)
        self._decay = np.quantile(excess, quantile) / -np.log(1 - quantile) if len(excess) else 0.0
