"""The implant tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.evaluation.implantation import implant
from .. import parameters as p
from ..styles import colour_style, mask_style
from ..tool import EVALUATE, Definition, Tool
from ..tool_inputs import ToolInputs


class Implant(Tool):
    """Use it to test a method on your scene when you have no ground truth.

    It mixes the target into chosen pixels of a real scene, to make a test with known truth.

    Each pixel b becomes fill·t + (1 − fill)·b, where t is the mean of the target's spectra.
    """

    ID, TITLE, GROUP = "implant", "Implant target", EVALUATE

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            *p.targets(),
            p.number("FILL", "Fill", "The target's fraction of each pixel, above 0 and up to 1.", optional=False),
            p.features(
                "LOCATIONS",
                "Locations",
                "Points or polygons. Empty: the paper's convoy of seven blocks of 6 x 3 pixels, in the middle.",
            ),
            p.raster_output("OUTPUT", "Implanted scene", "Reflectance on the bands used."),
            p.raster_output("TRUTH", "Truth", "1 where the target was implanted."),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        implant(
            inputs.scene(),
            inputs.query(feedback),
            inputs.number("FILL"),
            inputs.features("LOCATIONS"),
            feedback,
            output=inputs.output("OUTPUT", colour_style),
            truth=inputs.output("TRUTH", mask_style),
        )
        return {}
