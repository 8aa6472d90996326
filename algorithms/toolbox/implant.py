"""The implant tool."""

from __future__ import annotations

from typing import Any

from ..feedback import Feedback
from ..jobs.implanting import implant
from . import parameters as p
from .given import Given
from .styles import colour_style, mask_style
from .tool import EVALUATE, Definition, Tool


class Implant(Tool):
    """Mixes the target into chosen pixels of a real scene, to make a test with known truth.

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

    def execute(self, given: Given, feedback: Feedback) -> dict[str, Any]:
        implant(
            given.scene(),
            given.targets(),
            given.number("FILL"),
            given.features("LOCATIONS"),
            feedback,
            output=given.output("OUTPUT", colour_style),
            truth=given.output("TRUTH", mask_style),
        )
        return {}
