"""The paper's two ways from its model to a score."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Callable

import numpy as np

from ... import limits
from ...feedback import Feedback
from ..background.background_model import BackgroundModel
from ..cubes.blas import product
from ..cubes.blocks import Cube, DerivedCube, Window
from ..decomposition.model import SHARE_FOR_STRATEGY_ONE, Solution, SolverSettings
from ..decomposition.srbbh_detector import Neighbourhood, Srbbh
from ..evaluation.threshold import Tail
from ..target import Target
from .method import Method, Scorer, Scores, WindowScores
from .scene_model import SceneModel

_LEAN_WEIGHT = 0.1
_FEW_ACTIVE = 0.1  # The share of the scores to which a tail is fitted.


class _ChanceAmounts(Tail):
    """This is the tail of Strategy two's score, fitted with the inactive pixels ranked below zero.

    Where few are active, the score itself has no tail but the targets, which would then set their own threshold.
    """

    def threshold(self, rate: float) -> float:
        return max(super().threshold(rate), 0.0)


@dataclass(frozen=True)
class Strategy(Method):
    """This solves the model for each target. With a neighbourhood it is Strategy one, and else Strategy two."""

    takes_reject: bool = False
    solver: SolverSettings = SolverSettings()

    def background(
        self, cube: Cube, feedback: Feedback, wavelengths: np.ndarray | None = None
    ) -> BackgroundModel | None:
        return super().background(cube, feedback, wavelengths) if self.solver.whiten else None

    def fit(
        self, cube: Cube, background: BackgroundModel | None, targets: Sequence[Target], feedback: Feedback
    ) -> Scorer:
        model = SceneModel(cube, [target.atoms for target in targets], self.solver, feedback.part(0, 0.5), background)
        solutions = [model.solve(part, index) for index, part in feedback.part(0.5, 1).each(range(len(targets)))]

        def on(solution_at: Callable[[int], Solution], cube: Cube, chosen: slice) -> WindowScores:
            seen = model.as_seen(cube)
            images = [self.score_of(seen, solution_at(index)) for index in range(len(targets))[chosen]]
            return lambda window: [Scores(image(window)) for image in images]

        def crowded(share: float) -> Scorer:
            return Scorer(partial(on, cache(lambda index: model.crowded(solutions[index], share))))

        summaries = [solution.summary for solution in solutions]
        scorer = Scorer(partial(on, solutions.__getitem__), summaries, fits_any_cube=not self.solver.published)
        if not self._has_fixed_zeros:
            return scorer
        chance = {
            index: _ChanceAmounts(solution.ranked_amount(model.sample))
            for index, solution in enumerate(solutions)
            if solution.summary.active_share < _FEW_ACTIVE
        }
        return replace(scorer, chance=chance, crowded=crowded)

    @property
    def _has_fixed_zeros(self) -> bool:
        """Return whether inactive pixels score zero, under a λ that does not follow the scene."""
        solver = self.solver
        return bool(solver.lam) and not (self.neighbourhood or solver.whiten or solver.counts or solver.published)

    def score_of(self, cube: Cube, solution: Solution) -> Callable[[Window], np.ndarray]:
        if not self.neighbourhood:
            # The count leaves hardly any background active, and the threshold needs the background's scores.
            is_ranked = self.solver.whiten or self.solver.counts
            return cube.per_pixel(solution.ranked_amount if is_ranked else solution.target_amount)
        if not self.solver.whiten:
            return Srbbh(cube, DerivedCube(cube, solution.background), solution.dictionary, self.neighbourhood)
        # What λ leaves of a plentiful target gathers in L, where any trace of it would explain the target away.
        span = np.linalg.qr(solution.dictionary.T)[0]
        others = np.eye(len(span)) - span @ span.T
        neighbours = DerivedCube(cube, lambda block: product(solution.background(block), others))
        gains = Srbbh(cube, neighbours, solution.dictionary, self.neighbourhood)
        pulls, length = cube.per_pixel(solution.pulls), float(np.linalg.norm(solution.dictionary.mean(axis=0)))

        def signed(window: Window) -> np.ndarray:
            """Return the root of the gain, signed by the lean, since centred pixels can lean away from the target.

            The lean itself ranks those whose fit leaves the target out.
            The gain grows as the square of the fill, and its root has the tail that the threshold expects.
            """
            lean = pulls(window) / length
            return np.sign(lean) * np.sqrt(np.maximum(gains(window), 0)) + _LEAN_WEIGHT * lean

        return signed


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
