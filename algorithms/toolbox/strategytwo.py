"""The strategytwo tool."""

from __future__ import annotations

from typing import Any

from ..feedback import Feedback
from ..jobs.scoring import score
from ..numerics.methods import Method
from . import parameters as p
from .given import Given
from .styles import score_style
from .tool import PAPER, Definition, Tool


class StrategyTwo(Tool):
    """Decomposes the scene, and scores each pixel by how much of the target its sparse part holds.

    The score is tᵀAx / tᵀt, where t is the mean of the target's spectra. It is zero in every pixel that is
    not active, and λ decides how many are.
    """

    ID, TITLE, GROUP = "strategytwo", "Strategy two", PAPER

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            *p.targets(),
            *p.weights(),
            p.score_output(),
        ]

    def execute(self, given: Given, feedback: Feedback) -> dict[str, Any]:
        method = Method(self.ID, given.weights())
        return p.summary_values(
            score(given.scene(), given.targets(), method, given.output("SCORE", score_style), feedback)
        )
