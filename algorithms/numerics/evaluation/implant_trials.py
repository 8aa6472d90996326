"""The detection limit: implant the target at scattered pixels, run the method afresh, and count."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ..cubes.blocks import ArrayCube, Cube
from ..cubes.sampling import sample_patches, sample_size
from ..detectors.method import Method
from ..target import Target
from .replacement_model import implanted, scattered
from .roc import Roc
from .threshold import Tail, check_rate

PD = 0.9
FILLS = (1, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03, 0.02, 0.01, 0.005, 0.003, 0.002, 0.001, 0.0005, 0.0002, 0.0001)
_IMPLANTS, _MOST_TRIALS = 120, 6
_HOPELESS = 0.1  # Fainter fills than the first with a Pd under this are not tried.
_REAL_TARGET_RATE = 1e-5  # Pixels this rare before any implant are real targets, not background.


@dataclass(frozen=True)
class Trial:
    fill: float
    pd: float
    roc: Roc


@dataclass(frozen=True)
class DetectionLimit:
    """`trials` rise in fill. `min_fill` is None if even whole pixels miss the Pd asked for."""

    min_fill: float | None
    trials: list[Trial]
    implants: int


def detection_limit(
    method: Method,
    cube: Cube,
    target: Target,
    rate: float,
    pd: float,
    seed: int,
    feedback: Feedback,
) -> DetectionLimit:
    check_rate(rate)
    if not 0 < pd <= 1:
        raise HyperSiftError(f"PD is the share of targets to be found, above 0 and up to 1, not {pd:g}. Try 0.9.")
    sample, muted = sample_patches(cube, sample_size(cube), feedback.part(0, 0.1)), feedback.muted()

    def scores_of(values: np.ndarray, feedback: Feedback = muted) -> np.ndarray:
        return method.score_image(ArrayCube(values, sample.valid, cube.budget), target, feedback)

    before = scores_of(sample.values, replace(muted, on_warning=feedback.warn))
    background = before <= Tail(before).threshold(min(rate, _REAL_TARGET_RATE))
    generator = np.random.default_rng(seed % 2**32)
    places = [scattered(background, generator)]
    while len(places) < _MOST_TRIALS and np.sum(places) < _IMPLANTS:
        places.append(scattered(background, generator))
    trials: list[Trial] = []
    for fill in FILLS:
        runs = [(where, scores_of(implanted(sample.values, where, target.mean, fill))) for where in places]
        found = np.concatenate([scores[where] > Tail(scores).threshold(rate) for where, scores in runs])
        targets = np.concatenate([scores[where] for where, scores in runs])
        trials.insert(
            0,
            Trial(fill, float(found.mean()), Roc.of(targets, (scores[background & ~where] for where, scores in runs))),
        )
        feedback.progress(0.1 + 0.9 * len(trials) / len(FILLS))
        if trials[0].pd < min(_HOPELESS, pd) and (fill <= 0.05 or max(trial.pd for trial in trials) >= pd):
            break
    return DetectionLimit(_crossing(trials, pd), trials, int(np.sum(places)))


def _crossing(trials: list[Trial], pd: float) -> float | None:
    """Where Pd first reaches `pd`, between the fills tried, on a logarithmic scale."""
    index = next((index for index, trial in enumerate(trials) if trial.pd >= pd), None)
    if not index:
        return None if index is None else trials[0].fill
    below, above = trials[index - 1 : index + 1]
    return float(np.exp(np.interp(pd, [below.pd, above.pd], np.log([below.fill, above.fill]))))
