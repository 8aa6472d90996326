"""The main detector: contrast against a background from which the targets were removed, joined with the evidence of
any target that is too widespread to stand out.

It is fitted on a bounded sample of the scene and then scores in one pass. docs/method.md explains each term.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...feedback import Feedback
from ..cubes.blas import single_threaded_blas
from ..cubes.blocks import Block, Cube, Window
from ..cubes.moments import Moments
from ..cubes.neighbours import LOCAL_MARGIN, strongest_neighbour
from ..cubes.sampling import sampled
from ..cubes.surroundings import Surroundings
from ..cubes.threads import run_both
from ..evaluation.threshold import FALSE_ALARM_RATE, Tail
from ..naming.contest import Contest
from .cleaning import NOT_CLEAN, Cleaning
from .contrast import Contrast, Terms
from .method import Background, Method, Scorer, Scores, Target
from .widespread import evidence_of

MARGIN = LOCAL_MARGIN + 1
WEIGHTS = {"sharp": 1.0, "broad": 0.6, "oddness": 0.3, "plain_cosine": 0.1, "support": 0.7, "company": 0.5}
_LOANS = ("support", "company")
_HIGH = 10.0
_PLENTY = (0.01, 0.06)  # The shares of pixels with a high score at which the amount counts not at all, and fully.
_AMOUNT_WEIGHT, _USUAL_AMOUNT = 3.5, 3.0
_EDGE = 0.1  # A pixel with less than this share of a neighbour's fill is not part of its target.


class Detector:
    """Fits itself to some targets; then gives any block's scores and estimated fills.

    `tails` are those of each target's contrast, and `usual` their thresholds at the usual rate. `widespread` has, by
    the target's place, the evidence of those that are too common to stand out. Targets with rivals have a `contest`.
    """

    def __init__(
        self, cube: Cube, sample: Block, everything: Moments, targets: Sequence[Target], feedback: Feedback
    ) -> None:
        """`sample` is of the cube, and `everything` the moments of its pixels."""
        self._cube, self.sample = cube, sample
        rivals, threads = targets[0].rivals, cube.budget.threads
        cleaning, _ = run_both(
            lambda: Cleaning(sample, everything, targets, feedback), lambda: rivals and rivals.namer, threads
        )
        feedback.progress(0.5)

        def contest() -> Contest | None:
            if rivals is None:
                return None
            return Contest(rivals, Surroundings.of(sample, cleaning.ordinary(), everything), threads)

        _, self.contest = run_both(lambda: self._fit(everything, cleaning.clean, targets), contest, threads)
        share = 1 - cleaning.clean.sum() / everything.count
        feedback.note(f"{share:.1%} of the pixels looked like a target and were kept out of the background.")

    def _fit(self, everything: Moments, clean: np.ndarray, targets: Sequence[Target]) -> None:
        cube, sample = self._cube, self.sample
        around = Surroundings.of(sample, clean, everything, targets[0].rejected)
        self.contrast = Contrast(sample, everything, around, targets)
        high = (_weighted(self.contrast.of_sample)[sample.valid] > _HIGH).mean(axis=0)
        self._plenty = np.interp(high, _PLENTY, (0, _AMOUNT_WEIGHT)).astype(np.float32)
        pixels = cube.most_pixels if sample.valid.shape != cube.shape[:2] else None
        self.tails = [Tail(scores, pixels) for scores in self._contrast(self.contrast.of_sample)[sample.valid].T]
        self.usual = np.array([tail.threshold(FALSE_ALARM_RATE) for tail in self.tails], np.float32)
        self.widespread = evidence_of(targets, sample, around, self.contrast.of_sample.broad)

    @staticmethod
    def of(cube: Cube, targets: Sequence[Target], feedback: Feedback) -> Detector:
        return Detector(cube, *sampled(cube, feedback), targets, feedback)

    def scores(self, window: Window) -> list[Scores]:
        block = self._cube.read(window.grown(MARGIN, self._cube.shape))
        images = np.full((2, *block.valid.shape, len(self.tails)), np.nan, np.float32)
        if bounds := block.bounds:  # A swath that lies aslant leaves much of a map empty.
            rows, columns = bounds.within(block.window).slices
            images[:, rows, columns] = self.images(block.part(bounds))
        rows, columns = window.within(block.window).slices
        return [Scores(*pair) for pair in np.moveaxis(images[:, rows, columns], 3, 0)]

    def images(self, block: Block) -> tuple[np.ndarray, np.ndarray]:
        """Scores and fills, with a band for each target. Those within MARGIN of the block's edge lack neighbours."""
        terms, valid = self.contrast.terms(block), block.valid[..., None]
        scores = self._contrast(terms)
        # What a neighbour lends may lift a pixel to the threshold, but over it only if the pixel holds its share.
        is_beside = terms.fill < _EDGE * strongest_neighbour(terms.fill * ((terms.sharp > NOT_CLEAN) & valid))
        own = scores - _weighted(terms, _LOANS)
        scores = np.where(is_beside, np.clip(self.usual - 1, np.minimum(own, scores), scores), scores)
        for index, evidence in self.widespread.items():
            joined = max(self.usual[index], 1) * np.sqrt(evidence.image(block))
            np.maximum(scores[..., index], joined, out=scores[..., index])
        return np.where(valid, scores, np.nan), np.where(valid, terms.fill, np.nan)

    def _contrast(self, terms: Terms) -> np.ndarray:
        """Where much of the scene resembles a target, those pixels are ranked by how much of it they hold."""
        scores = _weighted(terms)
        if self._plenty.any():
            amount = np.maximum(terms.plain_filter - _USUAL_AMOUNT, 0)
            scores += self._plenty * np.clip(2 * scores / _HIGH - 1, 0, 1) * amount
        return scores


@dataclass(frozen=True)
class Detect(Method):
    def fit(self, cube: Cube, feedback: Feedback) -> Background:
        sample, everything = sampled(cube, feedback)
        with single_threaded_blas():
            everything.covariance.report(feedback)

        def scorer(targets: Sequence[Target], feedback: Feedback) -> Scorer:
            detector = Detector(cube, sample, everything, targets, feedback)
            return Scorer(detector.scores, detector=detector)

        return scorer


OFFERED = (Detect("detect", "Automatic (detect)", tool="detect", gives_fill=True),)


def _weighted(terms: Terms, names: Iterable[str] = WEIGHTS) -> np.ndarray:
    return reduce(np.add, (np.float32(WEIGHTS[name]) * getattr(terms, name) for name in names))
