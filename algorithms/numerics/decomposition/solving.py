"""Solve the model with the solver and the normalisation that the settings ask for."""

from __future__ import annotations

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ..cubes.blocks import Cube, DerivedCube, check_has_pixels
from ..cubes.whole import WholeScene
from .exact import Problem, SceneSums
from .model import Solution, SolverSettings
from .published import solve_as_published


class SceneModel:
    """A scene made ready for any dictionary. Solutions take the blocks of `cube`, which may be stretched."""

    def __init__(self, cube: Cube, settings: SolverSettings, feedback: Feedback) -> None:
        self._settings = settings
        self.cube = _stretched(cube, feedback.part(0, 0)) if settings.normalize else cube
        if settings.published:
            self._whole = WholeScene(self.cube, "The published solver", feedback.part(0, 0.1))
        self._sums = SceneSums(self.cube, feedback)

    def solve(self, dictionary: np.ndarray, feedback: Feedback) -> Solution:
        if self._settings.normalize:
            low, span = _span(dictionary)
            dictionary = (dictionary - low) / span
        problem = Problem(self._sums, dictionary)
        if self._settings.published:
            solution = solve_as_published(self._whole, problem, self._settings, feedback)
        else:
            solution = problem.solve(self._settings, feedback)
        solution.summary.report(feedback)
        return solution


def _stretched(cube: Cube, feedback: Feedback) -> Cube:
    values = (block.values[block.valid] for block in cube.blocks(feedback))
    extremes = [(part.min(), part.max()) for part in values if part.size]
    check_has_pixels(len(extremes))
    low, span = _span(np.array(extremes))
    feedback.note("Scene and dictionary were each stretched to 0..1; τ, λ and the outputs are on that scale.")
    return DerivedCube(cube, lambda block: (block.pixels - low) / span)


def _span(values: np.ndarray) -> tuple[float, float]:
    if np.ptp(values) == 0:
        raise HyperSiftError("A flat scene or dictionary cannot be stretched to 0..1. Set NORMALIZE to reflectance.")
    return values.min(), np.ptp(values)
