"""The classical tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...numerics.detectors import classical, methods_of_tool
from .. import parameters as p
from ..search_tools import detection_parameters, run_search
from ..styles import measure_style
from ..tool import DETECT, Definition, Tool
from ..tool_inputs import ToolInputs


class Classical(Tool):
    """Use it to compare detect with the detectors that you know.

    It scores a scene with ACE, the matched filter or another classical detector, for comparison.

    All take the mean of the target's spectra, except TCIMF, which passes each of them, and RX, which finds
    anomalies and needs no target. ACE and Kelly keep their sign, so the target's opposite scores low. Look-
    alikes are projected out of the target.

    MTMF scores as the matched filter does. Trust a high score where its infeasibility is low. SID's score is minus the
    divergence, so that higher is nearer here too.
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
            p.raster_output(
                "INFEASIBILITY",
                "Infeasibility",
                "MTMF's distance from a mixture of target and background. About 1 for a true one, and more if false.",
                by_default=False,
            ),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        method = inputs.method(feedback, methods_of_tool(self.ID))
        if inputs.output("INFEASIBILITY", measure_style) and isinstance(method, classical.Classical):
            method = method.with_infeasibility()
        run_search(method, inputs, feedback)
        return {}
