"""The detect tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...numerics.detectors import METHODS
from .. import parameters as p
from ..inputs import ToolInputs
from ..searching import run_search
from ..tool import DETECT, Definition, Tool


class Detect(Tool):
    """Finds a known material in a scene, with nothing to tune. Start here.

    Name the target, such as jarosite, or give a library or sample points. Each pixel is compared with its
    neighbours under a background model from which target-like pixels have been removed. The score counts
    robust deviations, and the threshold comes from the scene's own background.

    The log and the report say whether anything stands out. If nothing does, Detection limit tells how small a
    fill would have been found.
    """

    ID, TITLE, GROUP = "detect", "Detect target", DETECT

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            *p.targets(),
            p.reject(),
            p.false_alarm_rate(),
            p.raster_output("SCORE", "Score", "In robust deviations. Higher is more like the target; NaN is no data."),
            p.raster_output(
                "FILL",
                "Estimated fill",
                "The fraction of each pixel that the target fills. It means little where the score is low.",
                by_default=False,
            ),
            p.detections_output(),
            p.report_output(),
            p.returned("THRESHOLD_USED", "Threshold used"),
            p.returned("COUNT", "Number of detections"),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        record = run_search(METHODS[self.ID], inputs, feedback, always_trace=True)
        return {"THRESHOLD_USED": record.threshold, "COUNT": len(record.detections)}
