"""The detect tool."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterVectorDestination

from ...feedback import Feedback
from ...numerics.detectors import METHODS
from .. import parameters as p
from ..search_tools import run_search
from ..tool import DETECT, Definition, Tool
from ..tool_inputs import ToolInputs

_POINT = QgsProcessing.SourceType.TypeVectorPoint


class Detect(Tool):
    """Use it first, to find where known materials are.

    It finds known materials in a scene, and checks each detection, with nothing to tune.

    Name the targets, such as jarosite; alunite, or give a library or sample points. A rare material is found by
    its contrast with its neighbours, and a widespread one by its absorptions. The threshold comes from the
    scene's own background.

    Then every material of the reference library, the scene's own ground, shade and "unknown" compete to explain
    each detection. It gets a probability, and is confirmed, possible or rejected. Where nothing is confirmed, the
    log and the report say how far the material is ruled out.
    """

    ID, TITLE, GROUP = "detect", "Detect target", DETECT

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            *p.targets(),
            p.name_field(
                "The field that sorts the samples into classes, each a target of its own. Empty: all are one."
            ),
            p.reject(),
            p.false_alarm_rate(),
            *p.advanced(p.reference(), p.repair()),
            p.raster_output(
                "SCORE", "Score", "In robust deviations; NaN is no data. With several materials, the greatest."
            ),
            p.raster_output(
                "FILL",
                "Estimated fill",
                "The fraction of each pixel that the target fills. It means little where the score is low.",
                by_default=False,
            ),
            p.detections_output(),
            p.report_output(),
            p.raster_output("SCORES", "Each material's score", "One named band for each material.", by_default=False),
            p.raster_output(
                "LIMIT",
                "Smallest fill that would be confirmed",
                "One named band for each material. Above 1 where even a whole pixel would be missed.",
                by_default=False,
            ),
            p.raster_output(
                "FILLS",
                "Each material's fill",
                "One named band for each material, widespread ones too: the fraction of each pixel's area.",
                by_default=False,
            ),
            p.with_help(
                QgsProcessingParameterVectorDestination("SITES", p.tr("Sites"), _POINT, None, True, False),
                "Each material's best places to visit, ranked and spaced apart, with the fields of the detections.",
            ),
            p.returned("THRESHOLD_USED", "Threshold used"),
            p.returned("COUNT", "Number of detections"),
            p.returned("CONFIRMED", "Number of confirmed detections"),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        record = run_search(METHODS[self.ID], inputs, feedback, always_trace=True)
        return {"THRESHOLD_USED": record.threshold, "COUNT": len(record.detections), "CONFIRMED": len(record.confirmed)}
