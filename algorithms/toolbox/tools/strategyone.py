"""The strategyone tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...numerics.decomposition.model import SHARE_FOR_STRATEGY_ONE
from ...numerics.detectors import method_named
from .. import parameters as p
from ..search_tools import detection_parameters, run_search
from ..tool import PAPER, Definition, Tool
from ..tool_inputs import ToolInputs


class StrategyOne(Tool):
    """Use it to follow the paper's first strategy.

    It decomposes the scene, then runs SRBBH with the low-rank part as the background.

    Each pixel is fitted twice, by its neighbours alone and by its neighbours and the target's spectra. The
    score is how much the target shortens the residual. Neighbours come from the background L, so nearby
    targets do not hide each other.
    """

    ID, TITLE, GROUP = "strategyone", "Strategy one", PAPER

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            *p.targets(),
            *p.solver(SHARE_FOR_STRATEGY_ONE),
            *p.neighbourhood(),
            p.score_output(),
            *detection_parameters(),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        window, sparsity = inputs.whole_number("WINDOW"), inputs.whole_number("SPARSITY")
        method = method_named(self.ID, **vars(inputs.solver()), window=window, sparsity=sparsity)
        return p.summary_values(run_search(method, inputs, feedback).summaries[0])
