"""The detectionlimit tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.evaluation.detection_limit import find_limits
from ...numerics.evaluation.implant_trials import PD, largest_fill
from .. import parameters as p
from ..tool import EVALUATE, Definition, Tool
from ..tool_inputs import ToolInputs


class DetectionLimit(Tool):
    """Use it to learn how faint a target a method can find.

    It tells the smallest fill of a target that would be found in this scene. It needs no ground truth.

    The target is implanted in scattered single pixels, too few to change the background, at one fill after
    another, and the method is run afresh each time. The implants match the library exactly, so a real sample
    that differs from it needs a larger fill.

    Each of several materials is implanted and searched for alone, and has its own curves and limit.
    """

    ID, TITLE, GROUP = "detectionlimit", "Detection limit", EVALUATE

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            *p.targets(),
            p.reject(),
            p.method(),
            p.whiten(),
            p.penalty(),
            p.false_alarm_rate(),
            p.number("PD", "Probability of detection", "The share of implants that must be found.", PD),
            *p.advanced(p.number("SEED", "Seed", "Chooses the places.", 0, whole=True)),
            p.file_output(
                "CURVES",
                "Curves",
                "The ROC at each fill: fill, threshold, pfa, pd, pd_at_rate (the share found) and material.",
                p.CSV,
            ),
            p.report_output(),
            p.returned("MIN_FILL", "The smallest fill at which every material is found; empty if there is none"),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        limits = find_limits(
            inputs.scene(),
            inputs.query(feedback),
            inputs.method(feedback),
            feedback,
            rate=inputs.number("FALSE_ALARM_RATE"),
            pd=inputs.number("PD"),
            seed=inputs.whole_number("SEED"),
            curves=inputs.output("CURVES"),
            report=inputs.output("REPORT"),
        )
        return {"MIN_FILL": largest_fill(limits)}
