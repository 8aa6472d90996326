"""Finds a detection limit by implanting the target at scattered pixels and running the method afresh."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ..cubes.blocks import ArrayCube, Block, Cube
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
    """A trial gives the share of the implants that are found at one fill, and their ROC curve."""

    fill: float
    pd: float
    roc: Roc


@dataclass(frozen=True)
class DetectionLimit:
    """This is one material's limit. `trials` rise in fill, and `min_fill` is None if even whole pixels are missed."""

    min_fill: float | None
    trials: list[Trial]
    implants: int
    material: str = ""


def detection_limits(
    method: Method,
    cube: Cube,
    targets: Sequence[Target],
    rate: float,
    pd: float,
    seed: int,
    feedback: Feedback,
    wavelengths: np.ndarray | None = None,
) -> list[DetectionLimit]:
    """Return each target's limit, which does not depend on the other targets. `wavelengths` are in nm."""
    check_rate(rate)
    if not 0 < pd <= 1:
        raise HyperSiftError(f"PD is the share of targets to be found, above 0 and up to 1, not {pd:g}. Try 0.9.")
    sample = sample_patches(cube, sample_size(cube), feedback.part(0, 0.1))

    def scores_of(values: np.ndarray, target: Target, feedback: Feedback) -> np.ndarray:
        image = ArrayCube(values, sample.valid, cube.budget)
        return method.score_image(image, target, feedback, method.background(image, feedback, wavelengths))

    return [
        _limit(scores_of, sample, target, rate, pd, seed, part) for target, part in feedback.part(0.1, 1).each(targets)
    ]


def largest_fill(limits: Sequence[DetectionLimit]) -> float | None:
    """Return the fill from which every material is found, or None if any is found at no fill."""
    fills = [limit.min_fill for limit in limits if limit.min_fill is not None]
    return max(fills) if len(fills) == len(limits) else None


def _limit(
    scores_of: Callable[[np.ndarray, Target, Feedback], np.ndarray],
    sample: Block,
    target: Target,
    rate: float,
    pd: float,
    seed: int,
    feedback: Feedback,
) -> DetectionLimit:
    """Return one target's limit, from trials at ever fainter fills."""
    muted = feedback.muted()
    before = scores_of(sample.values, target, replace(muted, on_warning=feedback.warn))
    background = before <= Tail(before).threshold(min(rate, _REAL_TARGET_RATE))
    generator = np.random.default_rng(seed % 2**32)
    places = [scattered(background, generator)]
    while len(places) < _MOST_TRIALS and np.sum(places) < _IMPLANTS:
        places.append(scattered(background, generator))
    trials: list[Trial] = []
    for fill in FILLS:
        runs = [
            (where, scores_of(implanted(sample.values, where, target.mean, fill), target, muted)) for where in places
        ]
        found = np.concatenate([scores[where] > Tail(scores).threshold(rate) for where, scores in runs])
        targets = np.concatenate([scores[where] for where, scores in runs])
        trials.insert(
            0,
            Trial(fill, float(found.mean()), Roc.of(targets, (scores[background & ~where] for where, scores in runs))),
        )
        feedback.progress(len(trials) / len(FILLS))
        if trials[0].pd < min(_HOPELESS, pd) and (fill <= 0.05 or max(trial.pd for trial in trials) >= pd):
            break
    return DetectionLimit(_crossing(trials, pd), trials, int(np.sum(places)), target.name)


def _crossing(trials: list[Trial], pd: float) -> float | None:
    """Return the fill at which Pd first reaches `pd`, interpolated between those tried on a logarithmic scale."""
    index = next((index for index, trial in enumerate(trials) if trial.pd >= pd), None)
    if not index:
        return None if index is None else trials[0].fill
    below, above = trials[index - 1 : index + 1]
    return float(np.exp(np.interp(pd, [below.pd, above.pd], np.log([below.fill, above.fill]))))
