"""The mnf tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.unmixing.scene_components import transform_scene
from ...numerics.unmixing.components import TRANSFORMS
from .. import parameters as p
from ..tool import UNMIX, Definition, Tool
from ..tool_inputs import ToolInputs
from ..unmixing_styles import components_style


class Mnf(Tool):
    """Use it to see at a glance what differs from place to place.

    It packs a scene's information into a few bands.

    The minimum noise fraction transform (MNF) orders them by their ratio of signal to noise, and principal components
    (PCA) by their variance. The scene is taken as it is, with no repair.
    """

    ID, TITLE, GROUP = "mnf", "MNF and principal components", UNMIX

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            p.number(
                "COUNT",
                "Number of components",
                "Empty: those with more signal than noise, or for PCA those that hold 99.9% of the variance.",
                whole=True,
            ),
            p.choice("METHOD", "Method", "MNF measures the noise between neighbouring pixels.", ("MNF", "PCA")),
            p.raster_output("OUTPUT", "Components", "MNF's are in deviations of the noise, PCA's in the scene's unit."),
            p.report_output(),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        transform, count = TRANSFORMS[inputs.choice("METHOD")], inputs.whole_number_if_any("COUNT")
        output, report = inputs.output("OUTPUT", components_style), inputs.output("REPORT")
        transform_scene(inputs.scene(), transform, count, output, report, feedback)
        return {}
