"""Every detector by name, behind one call. To add one, fit it here and append it to METHODS."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Callable

import numpy as np

from .. import limits
from ..errors import HyperSiftError
from ..feedback import Feedback
from .blocks import Block, Cube, DerivedCube, Window, check_has_pixels
from .classical import DETECTORS, fit_classical
from .decomposition import SHARE_FOR_STRATEGY_ONE, Solution, Summary, Weights
from .detect import Detector
from .solving import solve
from .srbbh import Neighbourhood, Srbbh

# Users' models hold positions in this order.
METHODS = {
    "detect": "Automatic (detect)",
    "strategyone": "Strategy one",
    "strategytwo": "Strategy two",
    "ace": "ACE (signed)",
    "mf": "MF",
    "cem": "CEM",
    "sam": "SAM (cosine)",
    "kelly": "Kelly",
    "osp": "OSP",
    "tcimf": "TCIMF",
    "rx": "RX",
}
STRATEGIES = ("strategyone", "strategytwo")


@dataclass(frozen=True)
class Method:
    """A detector's name, with the settings that the two strategies take."""

    name: str = "detect"
    weights: Weights | None = None
    neighbourhood: Neighbourhood = field(default_factory=Neighbourhood)

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise HyperSiftError(f'There is no method "{self.name}". Choose one of {", ".join(METHODS)}.')

    @property
    def needs_target(self) -> bool:
        return self.name != "rx"

    @property
    def settings(self) -> tuple[object, ...]:
        """Those that this method takes."""
        return {"strategyone": (self.full_weights, self.neighbourhood), "strategytwo": (self.full_weights,)}.get(
            self.name, ()
        )

    @property
    def full_weights(self) -> Weights:
        """The weights given, or the strategy's defaults."""
        return self.weights or (Weights(share=SHARE_FOR_STRATEGY_ONE) if self.name == "strategyone" else Weights())


@dataclass(frozen=True)
class Fitted:
    """`score` gives any window's scores; `summary` is there if the model was solved on the way."""

    score: Callable[[Window], np.ndarray]
    summary: Summary | None = None


def fit(method: Method, cube: Cube, atoms: np.ndarray, rejected: np.ndarray, feedback: Feedback) -> Fitted:
    if method.name == "detect":
        return Fitted(Detector(cube, atoms, rejected, feedback))
    if method.name in DETECTORS:
        return Fitted(fit_classical(method.name, cube, atoms, rejected, feedback))
    if method.name == "strategyone":
        limits.PURSUIT_ATOMS.check(len(atoms), "The dictionary")  # Now, and not after the solver has run.
    return strategy(method, *solve(cube, atoms, method.full_weights, feedback))


def strategy(method: Method, cube: Cube, solution: Solution) -> Fitted:
    if method.name == "strategyone":
        background = DerivedCube(cube, solution.background)
        return Fitted(Srbbh(cube, background, solution.dictionary, method.neighbourhood), solution.summary)
    return Fitted(cube.per_pixel(solution.target_amount), solution.summary)


def score_image(fitted: Fitted, cube: Cube, feedback: Feedback) -> np.ndarray:
    image = np.empty(cube.shape[:2], np.float32)
    for window, scores in cube.scan(lambda window: (window, fitted.score(window)), feedback):
        image[window.slices] = scores
    check_has_pixels(np.count_nonzero(~np.isnan(image)))
    return image


def mean_power(block: Block) -> np.ndarray:
    """10 log₁₀ of the mean squared reflectance over the bands."""
    power = np.einsum("ij,ij->i", block.pixels, block.pixels, dtype=float) / block.values.shape[2]
    return 10 * np.log10(np.maximum(power, 1e-30))
