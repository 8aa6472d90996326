"""The strategytwo tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...numerics.detectors import method_named
from .. import parameters as p
from ..search_tools import detection_parameters, run_search
from ..tool import PAPER, Definition, Tool
from ..tool_inputs import ToolInputs


class StrategyTwo(Tool):
    """Use it to follow the paper's second strategy, which is the faster.

    It decomposes the scene, and scores each pixel by how much of the target its sparse part holds.

    The score is tᵀAx / tᵀt, where t is the mean of the target's spectra. It is zero in every pixel that is
    not active, and λ decides how many are. With WHITEN, or the count as PENALTY, the others are ranked below zero.
    """

    ID, TITLE, GROUP = "strategytwo", "Strategy two", PAPER

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            *p.targets(),
            *p.solver(),
            p.score_output(),
            *detection_parameters(),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        method = method_named(self.ID, **vars(inputs.solver()))
        return p.summary_values(run_search(method, inputs, feedback).summaries[0])
