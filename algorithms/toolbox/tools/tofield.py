"""The tofield tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.review.waypoints import CHOICES, export_places
from .. import parameters as p
from ..tool import DETECT, Definition, Tool
from ..tool_inputs import ToolInputs


class ToField(Tool):
    """Use it when you want to visit what was found.

    It writes detections as points for a GPS (GPX), a globe (KML) or a spreadsheet (CSV).

    Each point is a detection's peak, in longitude and latitude, with its name, status, fill and your note. A detection
    is accepted if its field "review" says so, as the dock makes it. For a scene with no map, the places are listed
    by row and column in a CSV.
    """

    ID, TITLE, GROUP = "tofield", "Export places for the field", DETECT

    def declare(self) -> list[Definition]:
        which = ["Accepted, or confirmed if none is", *(choice.capitalize() for choice in CHOICES)]
        return [
            p.features("DETECTIONS", "Detections", "From a search, a survey or the dock.", optional=False),
            p.choice("WHICH", "Which of them", "Those that you rejected are never written.", which),
            p.file_output("OUTPUT", "Places", "Its ending chooses the format.", p.PLACES, optional=False),
            p.returned("COUNT", "Number of places"),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        (layer, files), choice = inputs.layer("DETECTIONS"), ["", *CHOICES][inputs.choice("WHICH")]
        rows = [feature.attributes for feature in layer.features]
        return dict(zip(("OUTPUT", "COUNT"), export_places(rows, inputs.output("OUTPUT"), feedback, choice, files)))
