"""What the tools that search one scene share: the one pipeline, with the outputs that the tool offers."""

from __future__ import annotations

from ..feedback import Feedback
from ..jobs.search.outputs import Outputs
from ..jobs.search.pipeline import search
from ..jobs.search.record import Record
from ..numerics.detectors.method import Method
from ..numerics.evaluation.threshold import check_rate
from . import parameters as p
from .styles import detections_style, fill_style, limit_style, measure_style, score_style, sites_style
from .tool import Definition
from .tool_inputs import ToolInputs


def detection_parameters() -> list[Definition]:
    """Return the parameters that let a tool whose main output is a score give detections too."""
    return [p.false_alarm_rate(), p.detections_output(by_default=False)]


def run_search(method: Method, inputs: ToolInputs, feedback: Feedback, always_trace: bool = False) -> Record:
    """Run the search with a tool's inputs, and return its record. Detections are traced only if they are wanted."""
    rate = inputs.number("FALSE_ALARM_RATE")
    outputs = Outputs(
        inputs.output("SCORE", lambda path: score_style(path, rate)),
        inputs.output("FILL", fill_style),
        inputs.output("DETECTIONS", detections_style),
        inputs.output("REPORT"),
        inputs.output("SCORES", lambda path: score_style(path, rate)),
        inputs.output("LIMIT", limit_style),
        inputs.output("FILLS", fill_style),
        inputs.output("SITES", sites_style),
        inputs.output("INFEASIBILITY", measure_style),
    )
    check_rate(rate)
    traced = always_trace or outputs.detections
    return search(inputs.scene(), inputs.query(feedback), method, outputs, feedback, rate if traced else None)
