"""Jobs that put the target into a scene: to make a test scene, and to find the detection limit."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

import numpy as np

from ..errors import HyperSiftError
from ..feedback import Feedback
from ..formats.charts import Line, line_chart
from ..formats.features import Features, Shapes
from ..formats.page import Page
from ..formats.raster_writer import Layout
from ..formats.scene import Scene, SceneRequest
from ..formats.text import write_csv
from ..numerics.blocks import Window
from ..numerics.implant import check_fill, convoy, implanted
from ..numerics.limit import PD, DetectionLimit, detection_limit
from ..numerics.methods import METHODS, Method
from ..numerics.regions import region_mask
from ..numerics.threshold import FALSE_ALARM_RATE
from .evaluating import curve_rows, roc_chart
from .run import Run, check_any_output
from .targets import TargetRequest, prepare

_PLOTTED_FILLS = 8


def implant(
    scene: SceneRequest,
    request: TargetRequest,
    fill: float,
    locations: Features | None,
    feedback: Feedback,
    *,
    output: str = "",
    truth: str = "",
) -> None:
    check_fill(fill)
    check_any_output(OUTPUT=output, TRUTH=truth)
    with Run(
        "implant", [output, truth], feedback, scene, request, fill=fill, locations=locations or "the paper's convoy"
    ) as run:
        targets = prepare(run, scene, request)
        cube, places, counts = targets.scene, _places(targets.scene, locations), []

        def images(window: Window) -> list[np.ndarray]:
            block = cube.read(window)
            where = places(window) & block.valid
            counts.append(int(where.sum()))
            mixed = (
                [block.image(implanted(block.pixels, where.ravel(), targets.atoms.mean(axis=0), fill))]
                if output
                else []
            )
            return [*mixed, block.image(where.ravel())]

        outputs = [(output, Layout.cube(cube.bands, cube.wavelengths)), (truth, Layout(["Implanted"], is_mask=True))]
        run.write_rasters(cube, cube.grid, [item for item in outputs if item[0]], images, feedback)
        if not sum(counts):
            raise HyperSiftError(
                "The places to implant cover no pixel with data. Check that LOCATIONS lie on the scene, and their CRS."
            )
        feedback.note(f"The target was implanted in {sum(counts):,} pixels at a fill of {fill:g}.")


def find_limit(
    scene: SceneRequest,
    request: TargetRequest,
    method: Method,
    feedback: Feedback,
    *,
    rate: float = FALSE_ALARM_RATE,
    pd: float = PD,
    seed: int = 0,
    curves: str = "",
    report: str = "",
) -> DetectionLimit:
    with Run(
        "detectionlimit",
        [curves, report],
        feedback,
        scene,
        request,
        *method.settings,
        method=method.name,
        false_alarm_rate=rate,
        pd=pd,
        seed=seed,
    ) as run:
        targets = prepare(run, scene, request)
        limit = detection_limit(method, targets.scene, targets.atoms, targets.rejected, rate, pd, seed, feedback)
        reach = f"{pd:.0%} of single target pixels at a false-alarm rate of {rate:g}"
        if limit.min_fill is None:
            verdict = f"{METHODS[method.name]} does not find {reach} at any fill. Try another method, or a higher rate."
            feedback.warn(verdict)
        else:
            verdict = f"{METHODS[method.name]} finds {reach} from a fill of {limit.min_fill:.2g} up."
            feedback.note(verdict)
        if curves:
            rows = ((*row, trial.pd) for trial in limit.trials for row in curve_rows(trial.fill, trial.roc))
            write_csv(run.staging.path(curves), [("fill", "threshold", "pfa", "pd", "pd_at_rate"), *rows])
        if report:
            run.write_report(_page(Path(scene.path).name, verdict, limit, pd), report)
    return limit


def _places(scene: Scene, locations: Features | None) -> Callable[[Window], np.ndarray]:
    if locations:
        return Shapes(locations, scene.grid).mask
    runs = np.array(
        [
            (block.row + row, block.column, block.column + block.width)
            for block in convoy(scene.shape)
            for row in range(block.height)
        ]
    )
    return lambda window: region_mask(runs, window)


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
