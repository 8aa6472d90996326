"""Joins the terms of the contrast into one score. It is fitted on the background's sample, and scores in one pass."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....feedback import Feedback
from ...background.background_model import BackgroundModel
from ...background.local_background import LocalBackground
from ...background.target_removal import REMOVAL
from ...cubes.blas import single_threaded_blas
from ...cubes.blocks import Block, Cube, Window
from ...cubes.neighbours import strongest_neighbour
from ...cubes.threads import in_parallel
from ...evaluation.threshold import FALSE_ALARM_RATE, Tail
from ...target import Target
from ..method import FILL, Method, Scorer, Scores, WindowScores
from .anomaly_match import AnomalyMatch
from .contrast import MARGIN, Contrast, Terms


@dataclass(frozen=True)
class DetectSettings:
    """These were tuned on the cases of docs/results.md, which shows what each term earns.

    Attributes
    ----------
    broad, anomaly, support, company : The weights of those terms, where that of the sharp cosine is 1.
    most_anomaly : An anomaly counts up to this, so that it can never make a detection alone.
    matched : The weight of the matched filter beyond `usual_matched`, for pixels whose score is `high`. It grows from
        nothing to this between the `plenty` shares of the scene that score so high.
    edge : Neighbours do not lift a pixel over the threshold if it has less than this share of their fill.
    least_anomaly, least_match : An anomaly that exceeds the first, and matches a target by the second, is a detection.
    most_contamination : A target whose own pixels raise its filter's variance more gets a background without them.
    """

    broad: float = 0.6
    anomaly: float = 0.3
    support: float = 0.7
    company: float = 0.5
    most_anomaly: float = 5.0
    matched: float = 3.5
    usual_matched: float = 3.0
    high: float = 10.0
    plenty: tuple[float, float] = (0.01, 0.06)
    edge: float = 0.1
    least_anomaly: float = 1.5
    least_match: float = 0.42
    most_contamination: float = 1.1


class _Detector:
    """This scores the targets that share one local background."""

    def __init__(
        self,
        model: BackgroundModel,
        background: LocalBackground,
        targets: Sequence[Target],
        is_own: bool,
        settings: DetectSettings,
    ) -> None:
        self._settings, self._contrast = settings, Contrast(model, background, targets, lacks_targets=is_own)
        self._match = None if model.wavelengths is None else AnomalyMatch(model, background, targets)
        terms, valid = self._contrast.of_sample, model.sample.valid
        is_high = self._own_part(terms) + self._neighbours_part(terms) > settings.high
        self._matched = np.interp(is_high[valid].mean(axis=0), settings.plenty, (0, settings.matched)).astype("f4")
        # What a clear target lends to its neighbours is not chance.
        is_lent = strongest_neighbour(terms.sharp * valid[..., None]) > REMOVAL.support_range[1]
        is_lent &= is_lent[valid].mean(axis=0) < 0.5
        self.tails = list(map(Tail, np.where(is_lent, np.nan, self._summed(terms, slice(None)))[valid].T))
        self._thresholds = np.array([tail.threshold(FALSE_ALARM_RATE) for tail in self.tails], np.float32)

    def images(self, block: Block, chosen: slice) -> np.ndarray:
        """Return (score, fill) x rows x columns x the chosen targets."""
        terms, settings, thresholds = self._contrast.terms(block, chosen), self._settings, self._thresholds[chosen]
        scores, valid = self._summed(terms, chosen), block.valid[..., None]
        is_target = (terms.sharp > REMOVAL.least_likeness) & valid
        is_beside = terms.fill < settings.edge * strongest_neighbour(terms.fill * is_target)
        alone = np.minimum(scores - self._neighbours_part(terms), scores)
        scores = np.where(is_beside, np.clip(thresholds - 1, alone, scores), scores)
        is_anomaly = (terms.anomaly[..., 0] > settings.least_anomaly) & block.valid
        if self._match and is_anomaly.any():
            cosines = np.zeros(scores.shape, np.float32)
            cosines[is_anomaly] = self._match.cosines(
                block.values[is_anomaly], terms.local_means[is_anomaly.ravel()], chosen
            )
            # Beside the fringe of another detection it would only join that one's outline, and be taken for it.
            is_fringe = ((scores > thresholds) & (cosines < settings.least_match / 2) & valid).astype(np.float32)
            is_match = (cosines > settings.least_match) & ~is_beside & (strongest_neighbour(is_fringe) <= 0)
            scores = np.where(is_match, np.maximum(scores, thresholds + 1 + cosines), scores)
        return np.where(valid, [scores, terms.fill], np.float32("nan"))

    def _summed(self, terms: Terms, chosen: slice) -> np.ndarray:
        """Return the sum of the terms. Where much of the scene is like a target, it is ranked by how much it holds."""
        scores, settings = self._own_part(terms) + self._neighbours_part(terms), self._settings
        if self._matched[chosen].any():
            amounts = np.maximum(terms.matched - settings.usual_matched, 0)
            scores += self._matched[chosen] * np.clip(2 * scores / settings.high - 1, 0, 1) * amounts
        return scores

    def _own_part(self, terms: Terms) -> np.ndarray:
        settings = self._settings
        anomaly = np.clip(terms.anomaly, 0, settings.most_anomaly)
        return terms.sharp + np.float32(settings.broad) * terms.broad + np.float32(settings.anomaly) * anomaly

    def _neighbours_part(self, terms: Terms) -> np.ndarray:
        return np.float32(self._settings.support) * terms.support + np.float32(self._settings.company) * terms.company


@dataclass(frozen=True)
class Detect(Method):
    """Rare targets share one background, and each other has its own. So no target's score depends on another."""

    tuning: DetectSettings = DetectSettings()

    def fit(self, cube: Cube, background: BackgroundModel, targets: Sequence[Target], feedback: Feedback) -> Scorer:
        with single_threaded_blas():
            background.sample_moments.covariance.report(feedback)
            left_out = background.is_far_outlier
        amounts = in_parallel(lambda each: background.contamination(each, left_out), targets, background.threads)
        is_plentiful = [amount > self.tuning.most_contamination for amount in amounts]
        feedback.progress(0.5)
        rare = [index for index, plentiful in enumerate(is_plentiful) if not plentiful]
        groups = [[index] for index, plentiful in enumerate(is_plentiful) if plentiful] + [rare] * bool(rare)

        def detector_of(group: list[int]) -> _Detector:
            members, is_own = [targets[index] for index in group], is_plentiful[group[0]]
            rejected = members[0].rejected if len(members[0].rejected) else None
            if is_own:
                local = background.without_targets(members, rejected)
            else:
                local = background.shared if rejected is None else background.without(left_out, rejected)
            return _Detector(background, local, members, is_own, self.tuning)

        detectors = list(zip(groups, in_parallel(detector_of, groups, background.threads)))
        chance = {index: tail for group, detector in detectors for index, tail in zip(group, detector.tails)}
        return Scorer(lambda cube, chosen: _window_scores(cube, detectors, range(len(targets))[chosen]), chance=chance)


def _window_scores(cube: Cube, detectors: Sequence[tuple[list[int], _Detector]], wanted: range) -> WindowScores:
    """`detectors` come with the positions of their targets, and `wanted` are those to score."""

    def scores(window: Window) -> list[Scores]:
        block = cube.read(window.grown(MARGIN, cube.shape))
        images = np.full((len(wanted), 2, *block.valid.shape), np.nan, np.float32)
        if bounds := block.bounds:  # A swath that lies aslant leaves much of a map empty.
            part, (rows, columns) = block.part(bounds), bounds.within(block.window).slices
            for group, detector in detectors:
                if mine := [place for place, index in enumerate(group) if index in wanted]:
                    found = detector.images(part, slice(mine[0], mine[-1] + 1))
                    images[[wanted.index(group[place]) for place in mine], :, rows, columns] = np.moveaxis(found, 3, 0)
        rows, columns = window.within(block.window).slices
        return [Scores(score, {FILL: fill}) for score, fill in images[..., rows, columns]]

    return scores


OFFERED = (Detect("detect", "Automatic (detect)", tool="detect", finds_widespread=True, repairs=True, bands=(FILL,)),)
