"""The inspect tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.data.inspection import inspect
from .. import parameters as p
from ..tool import DATA, Definition, Tool
from ..tool_inputs import ToolInputs


class Inspect(Tool):
    """Use it when a scene looks wrong, or before you trust a new sensor's files.

    It tells what was read from a raster, what was assumed, and why.

    Use it when a result puzzles you. The log says what is believed of the wavelengths, the scale, missing data and
    the map, where each fact came from, the product's quality flags, and how many pixels and bands are left out.
    It checks the scene's health too: noise, stripes, dead elements, wavelengths, saturation and clouds. It describes
    any raster that opens, fit for detection or not.
    """

    ID, TITLE, GROUP = "inspect", "Inspect scene", DATA

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            p.file_output(
                "OUTPUT",
                "Description",
                "Size, wavelengths, widths, bad bands, bands used, scale, missing pixels, flags, health and notes.",
                p.JSON,
                optional=False,
            ),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        inspect(inputs.scene(), inputs.output("OUTPUT"), feedback)
        return {}
