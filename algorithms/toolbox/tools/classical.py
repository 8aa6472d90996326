"""The classical tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...numerics.detectors import methods_of_tool
from .. import parameters as p
from ..search_tools import detection_parameters, run_search
from ..tool import DETECT, Definition, Tool
from ..tool_inputs import ToolInputs


class Classical(Tool):
    """Scores a scene with ACE, the matched filter or another classical detector, for comparison.

    All take the mean of the target's spectra, except TCIMF, which passes each of them, and RX, which finds
    anomalies and needs no target. ACE and Kelly keep their sign, so the target's opposite scores low. Look-
    alikes are projected out of the target.
    """

    ID, TITLE, GROUP = "classical", "Classical detectors", DETECT

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            *p.targets(),
            p.reject(),
            p.choice("METHOD", "Method", "The detector.", (method.label for method in methods_of_tool(self.ID))),
            p.score_output(),
            *detection_parameters(),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        run_search(inputs.method(feedback, methods_of_tool(self.ID)), inputs, feedback)
        return {}
