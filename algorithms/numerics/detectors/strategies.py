"""The paper's two ways from its model to a score."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ... import limits
from ...feedback import Feedback
from ..cubes.blocks import Cube, DerivedCube, Window
from ..decomposition.model import SHARE_FOR_STRATEGY_ONE, Solution, SolverSettings
from ..decomposition.solving import SceneModel
from ..decomposition.srbbh import Neighbourhood, Srbbh
from .method import Background, Method, Scorer, Scores, Target


@dataclass(frozen=True)
class Strategy(Method):
    """Solves the model for each target. With a neighbourhood it is Strategy one, and without it Strategy two."""

    takes_reject: bool = False
    solver: SolverSettings = SolverSettings()

    def fit(self, cube: Cube, feedback: Feedback) -> Background:
        model = SceneModel(cube, self.solver, feedback)

        def scorer(targets: Sequence[Target], feedback: Feedback) -> Scorer:
            solutions = [model.solve(target.atoms, part) for target, part in feedback.each(targets)]
            images = [self.score_of(model.cube, solution) for solution in solutions]
            summaries = [solution.summary for solution in solutions]
            return Scorer(lambda window: [Scores(image(window)) for image in images], summaries)

        return scorer

    def score_of(self, cube: Cube, solution: Solution) -> Callable[[Window], np.ndarray]:
        if self.neighbourhood:
            return Srbbh(cube, DerivedCube(cube, solution.background), solution.dictionary, self.neighbourhood)
        return cube.per_pixel(solution.target_amount)


OFFERED = (
    Strategy(
        "strategyone",
        "Strategy one",
        tool="strategyone",
        most_atoms=limits.PURSUIT_ATOMS,
        solver=SolverSettings(share=SHARE_FOR_STRATEGY_ONE),
        neighbourhood=Neighbourhood(),
    ),
    Strategy("strategytwo", "Strategy two", tool="strategytwo"),
)
