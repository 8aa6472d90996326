"""The detection limit of a search, with its curves and its report."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...feedback import Feedback
from ...formats.outputs.file_formats import HTML, TABLE
from ...formats.scenes.request import SceneRequest
from ...formats.text.encodings import write_csv
from ...numerics.detectors.method import Method
from ...numerics.evaluation.implant_trials import PD, DetectionLimit, detection_limit
from ...numerics.evaluation.threshold import FALSE_ALARM_RATE
from ...reports.charts import Line, line_chart
from ...reports.page import Page
from ..run import Run
from ..search.dictionary import prepare
from ..search.query import Query
from .roc_evaluation import curve_rows, roc_chart

_PLOTTED_FILLS = 8


def find_limit(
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
) -> DetectionLimit:
    settings = {**method.settings, "method": method.name, "false_alarm_rate": rate, "pd": pd, "seed": seed}
    with Run("detectionlimit", [curves, report], feedback, request, query.request, **settings) as run:
        dictionary = prepare(run, request, query, may_bin=True)
        run.staging.expect({curves: TABLE, report: HTML})
        limit = detection_limit(method, dictionary.scene, dictionary.joined, rate, pd, seed, feedback)
        reach = f"{pd:.0%} of single target pixels at a false-alarm rate of {rate:g}"
        if limit.min_fill is None:
            verdict = f"{method.label} does not find {reach} at any fill. Try another method, or a higher rate."
            feedback.warn(verdict)
        else:
            verdict = f"{method.label} finds {reach} from a fill of {limit.min_fill:.2g} up."
            feedback.note(verdict)
        if curves:
            rows = ((*row, trial.pd) for trial in limit.trials for row in curve_rows(trial.fill, trial.roc))
            write_csv(run.staging.path(curves), [("fill", "threshold", "pfa", "pd", "pd_at_rate"), *rows])
        if report:
            run.write_report(_page(Path(request.path).name, verdict, limit, pd), report)
    return limit


def _page(name: str, verdict: str, limit: DetectionLimit, pd: float) -> Page:
    page = Page(f"Detection limit in {name}", verdict)
    page.paragraph(
        f"The target was mixed into {limit.implants} scattered pixels at each fill, and the method run afresh. "
        "The implants "
        "match the dictionary exactly, so a real target that differs from it needs a larger fill."
    )
    fills, found = np.array([(trial.fill, trial.pd) for trial in limit.trials]).T
    lines = [
        Line("Implants found", fills, found),
        Line(f"Pd asked for ({pd:g})", fills[[0, -1]], np.array([pd, pd]), dashed=True),
    ]
    page.heading("Pd against fill")
    page.figure(
        line_chart(lines, "Fill", "Probability of detection", log_x=True),
        "At the threshold that the false-alarm rate gives.",
    )
    page.table(("Fill", "Pd", "AUC"), [(trial.fill, trial.pd, trial.roc.auc) for trial in limit.trials])
    page.heading("ROC at each fill")
    faintest = limit.trials[:_PLOTTED_FILLS]
    page.figure(
        roc_chart([f"Fill {trial.fill:g}" for trial in faintest], [trial.roc for trial in faintest]),
        "The faintest fills; CURVES holds all.",
    )
    return page
