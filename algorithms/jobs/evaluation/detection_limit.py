"""Finds the detection limit of each material of a search, and writes the curves and the report."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...feedback import Feedback
from ...formats.outputs.file_formats import HTML, TABLE
from ...formats.scenes.request import SceneRequest
from ...formats.text.encodings import write_csv
from ...numerics.detectors.method import Method
from ...numerics.evaluation.implant_trials import PD, DetectionLimit, detection_limits
from ...numerics.evaluation.threshold import FALSE_ALARM_RATE
from ...reports.charts import Line, line_chart
from ...reports.page import Page
from ..run import Run
from ..search.dictionary import prepare
from ..search.query import Query
from ..search.verdicts import in_prose
from .roc_evaluation import curve_rows, roc_chart

_PLOTTED_FILLS = 8


def find_limits(
    request: SceneRequest,
    query: Query,
    method: Method,
    feedback: Feedback,
    *,
    rate: float = FALSE_ALARM_RATE,
    pd: float = PD,
    seed: int = 0,
    curves: str = "",
    report: str = "",
) -> list[DetectionLimit]:
    """Return each material's limit in the scene, and write the curves and the report if they are asked for."""
    settings = {**method.settings, "method": method.name, "false_alarm_rate": rate, "pd": pd, "seed": seed}
    with Run("detectionlimit", [curves, report], feedback, request, query.request, **settings) as run:
        dictionary = prepare(run, request, query, may_bin=True)
        run.staging.expect({curves: TABLE, report: HTML})
        scene = dictionary.scene
        centres = scene.wavelengths.centres if scene.wavelengths else None
        limits = detection_limits(method, scene, dictionary.targets, rate, pd, seed, feedback, centres)
        verdicts = [_verdict(method, limit, rate, pd) for limit in limits]
        for limit, verdict in zip(limits, verdicts):
            (feedback.warn if limit.min_fill is None else feedback.note)(verdict)
        if curves:
            rows = (
                (*row, trial.pd, limit.material)
                for limit in limits
                for trial in limit.trials
                for row in curve_rows(trial.fill, trial.roc)
            )
            write_csv(run.staging.path(curves), [("fill", "threshold", "pfa", "pd", "pd_at_rate", "material"), *rows])
        if report:
            run.write_report(_page(Path(request.path).name, "\n".join(verdicts), limits, rate, pd), report)
    return limits


def _verdict(method: Method, limit: DetectionLimit, rate: float, pd: float) -> str:
    reach = f"{pd:.0%} of single pixels of {in_prose(limit.material)} at a false-alarm rate of {rate:g}"
    if limit.min_fill is None:
        return f"{method.label} does not find {reach} at any fill. Try another method, or a higher rate."
    return f"{method.label} finds {reach} from a fill of {limit.min_fill:.2g} up."


def _page(name: str, verdict: str, limits: list[DetectionLimit], rate: float, pd: float) -> Page:
    page = Page(f"Detection limit in {name}", verdict)
    page.paragraph(
        "Each material was mixed alone into scattered pixels at each fill, and the method run afresh. The implants "
        "match the dictionary exactly, so a real target that differs from it needs a larger fill."
    )
    lines = [
        Line(
            limit.material, np.array([each.fill for each in limit.trials]), np.array([each.pd for each in limit.trials])
        )
        for limit in limits
    ]
    span = np.array([min(limit.trials[0].fill for limit in limits), 1])
    lines.append(Line(f"Pd asked for ({pd:g})", span, np.array([pd, pd]), dashed=True))
    page.heading("Pd against fill")
    page.figure(
        line_chart(lines, "Fill", "Probability of detection", log_x=True),
        f"The share of the implants that is found at each fill, at a false-alarm rate of {rate:g}.",
    )
    for limit in limits:
        faintest = limit.trials[:_PLOTTED_FILLS]
        page.heading(f"{limit.material}: {limit.implants} implants at each fill")
        page.table(("Fill", "Pd", "AUC"), [(trial.fill, trial.pd, trial.roc.auc) for trial in limit.trials])
        page.figure(
            roc_chart([f"Fill {trial.fill:g}" for trial in faintest], [trial.roc for trial in faintest], rate),
            f"The ROC curves of {in_prose(limit.material)} at the faintest fills. CURVES holds them all.",
        )
    return page
