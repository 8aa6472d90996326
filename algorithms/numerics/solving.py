"""Solve the model with the solver and the normalisation that the weights ask for."""

from __future__ import annotations

import numpy as np

from ..errors import HyperSiftError
from ..feedback import Feedback
from .blocks import Cube, DerivedCube, check_has_pixels
from .decomposition import Solution, Weights
from .exact import Problem
from .published import solve_as_published


def solve(cube: Cube, dictionary: np.ndarray, weights: Weights, feedback: Feedback) -> tuple[Cube, Solution]:
    """The solution, and the cube whose blocks it takes: `cube` itself unless it was stretched."""
    if weights.normalize:
        cube, dictionary = _stretched(cube, dictionary, feedback.part(0, 0))
    if weights.published:
        solution = solve_as_published(cube, dictionary, weights, feedback)
    else:
        solution = Problem(cube, dictionary, feedback.part(0, 0.4)).solve(weights, feedback.part(0.4, 1))
    solution.summary.report(feedback)
    return cube, solution


def _stretched(cube: Cube, dictionary: np.ndarray, feedback: Feedback) -> tuple[Cube, np.ndarray]:
    values = (block.values[block.valid] for block in cube.blocks(feedback))
    extremes = [(part.min(), part.max()) for part in values if part.size]
    check_has_pixels(len(extremes))
    low, span = np.min(extremes), np.ptp(extremes)
    if span == 0 or np.ptp(dictionary) == 0:
        raise HyperSiftError("A flat scene or dictionary cannot be stretched to 0..1. Set NORMALIZE to reflectance.")
    feedback.note("Scene and dictionary were each stretched to 0..1; τ, λ and the outputs are on that scale.")
    stretched = DerivedCube(cube, lambda block: (block.pixels - low) / span)
    return stretched, (dictionary - dictionary.min()) / np.ptp(dictionary)
