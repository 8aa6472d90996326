"""The extract tool."""

from __future__ import annotations

from typing import Any

from ..feedback import Feedback
from ..jobs.extracting import extract
from . import parameters as p
from .given import Given
from .styles import detections_style, mask_style
from .tool import DETECT, Definition, Tool


class Extract(Tool):
    """Turns any score into ranked polygons and a mask.

    Pixels above the threshold that touch by a side or a corner make one detection. With no threshold given,
    it is set from the false-alarm rate and the score's own background.
    """

    ID, TITLE, GROUP = "extract", "Extract detections", DETECT

    def declare(self) -> list[Definition]:
        return [
            p.raster("SCORE", "Score", "One band, in which higher is more like the target."),
            p.number(
                "THRESHOLD", "Threshold", "Pixels that score above this are detected. Empty: from the false-alarm rate."
            ),
            p.false_alarm_rate(),
            p.number("MIN_PIXELS", "Fewest pixels", "Smaller detections are dropped.", 1, whole=True),
            p.detections_output(),
            p.raster_output("MASK", "Mask", "1 where detected, 0 elsewhere, 255 for no data.", by_default=False),
            p.returned("THRESHOLD_USED", "Threshold used"),
            p.returned("COUNT", "Number of detections"),
        ]

    def execute(self, given: Given, feedback: Feedback) -> dict[str, Any]:
        findings = extract(
            given.raster("SCORE"),
            feedback,
            threshold=given.number_if_any("THRESHOLD"),
            rate=given.number("FALSE_ALARM_RATE"),
            min_pixels=given.whole_number("MIN_PIXELS"),
            detections=given.output("DETECTIONS", detections_style),
            mask=given.output("MASK", mask_style),
        )
        return {"THRESHOLD_USED": findings.threshold, "COUNT": len(findings.regions)}
