"""The repair tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.repair.repair_export import repair_scene
from .. import parameters as p
from ..styles import colour_style, materials_style
from ..tool import DATA, Definition, Tool
from ..tool_inputs import ToolInputs


class Repair(Tool):
    """Use it to see what is wrong with a scene, or to get a mended copy for other programs.

    It takes out stripes, dead elements, smile and noise, corrects wavelengths that are off, and finds clouds and their
    shadows. It changes only what the evidence clearly shows, and keeps rare targets. Detect target and Map materials
    make the same repairs by themselves.
    """

    ID, TITLE, GROUP = "repair", "Repair scene", DATA

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            p.raster_output("OUTPUT", "Mended scene", "Float32 with all bands. Bad bands and clouds hold NaN."),
            p.raster_output("CLOUDS", "Clouds", "0 is clear, 1 cloud and 2 shadow, whether found or flagged."),
            p.report_output(),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        output, clouds = inputs.output("OUTPUT", colour_style), inputs.output("CLOUDS", materials_style)
        repair_scene(inputs.scene(), feedback, output=output, clouds=clouds, report=inputs.output("REPORT"))
        return {}
