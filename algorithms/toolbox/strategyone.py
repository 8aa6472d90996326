"""The strategyone tool."""

from __future__ import annotations

from typing import Any

from ..feedback import Feedback
from ..jobs.scoring import score
from ..numerics.decomposition import SHARE_FOR_STRATEGY_ONE
from ..numerics.methods import Method
from ..numerics.srbbh import Neighbourhood
from . import parameters as p
from .given import Given
from .styles import score_style
from .tool import PAPER, Definition, Tool


class StrategyOne(Tool):
    """Decomposes the scene, then runs SRBBH with background atoms from the low-rank part.

    Each pixel is fitted twice, by its neighbours alone and by its neighbours and the target's spectra. The
    score is how much the target shortens the residual. Neighbours come from the background L, so nearby
    targets do not hide each other.
    """

    ID, TITLE, GROUP = "strategyone", "Strategy one", PAPER

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            *p.targets(),
            *p.weights(SHARE_FOR_STRATEGY_ONE),
            *p.neighbourhood(),
            p.score_output(),
        ]

    def execute(self, given: Given, feedback: Feedback) -> dict[str, Any]:
        method = Method(
            self.ID, given.weights(), Neighbourhood(given.whole_number("WINDOW"), 1, given.whole_number("SPARSITY"))
        )
        return p.summary_values(
            score(given.scene(), given.targets(), method, given.output("SCORE", score_style), feedback)
        )
