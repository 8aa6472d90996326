"""The meanpower tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.data.scene_conversion import mean_power
from .. import parameters as p
from ..styles import colour_style
from ..tool import DATA, Definition, Tool
from ..tool_inputs import ToolInputs


class MeanPower(Tool):
    """Use it for a plain backdrop to a result.

    It shows a scene as one grey image, as the paper's figures do.

    Each pixel is 10 log₁₀ of its mean squared reflectance over the bands used.
    """

    ID, TITLE, GROUP = "meanpower", "Mean power", DATA

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            p.raster_output("OUTPUT", "Mean power", "In dB.", optional=False),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        mean_power(inputs.scene(), inputs.output("OUTPUT", colour_style), feedback)
        return {}
