"""The main job: scene and target in; score, fill, polygons and report out."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..feedback import Feedback
from ..formats.charts import Line, line_chart, map_picture, score_colours, stretched_colours
from ..formats.image import Image
from ..formats.page import Page
from ..formats.raster_writer import Layout
from ..formats.scene import Scene, SceneRequest
from ..numerics.blocks import Window
from ..numerics.detect import Detector
from ..numerics.overview import thumbnail
from ..numerics.plotting import with_gaps
from ..numerics.threshold import FALSE_ALARM_RATE, check_rate
from .extracting import Findings, find
from .run import Run
from .targets import TargetRequest, Targets, prepare

_PICTURE_SIDE, _MARKED, _PLOTTED, _LISTED = 800, 10, 4, 25


def detect(
    scene: SceneRequest,
    request: TargetRequest,
    feedback: Feedback,
    *,
    rate: float = FALSE_ALARM_RATE,
    score: str = "",
    fill: str = "",
    detections: str = "",
    report: str = "",
) -> Findings:
    check_rate(rate)
    with Run("detect", [score, fill, detections, report], feedback, scene, request, false_alarm_rate=rate) as run:
        targets = prepare(run, scene, request)
        detector = Detector(targets.scene, targets.atoms, targets.rejected, feedback.part(0, 0.3))
        outputs = [(score or run.scratch("score.tif"), Layout(["Detect score"]))] + [
            (fill, Layout(["Estimated fill"]))
        ] * bool(fill)
        written = run.write_rasters(
            targets.scene, targets.scene.grid, outputs, detector.score_and_fill, feedback.part(0.3, 0.9)
        )
        with Image(written[0]) as image:
            findings = find(run, image, None, rate, 1, detections, feedback.part(0.9, 0.95))
            if report:
                run.write_report(_page(targets, detector, image, findings, feedback.part(0.95, 1)), report)
    return findings


def colour_picture(scene: Scene, side: int, feedback: Feedback) -> np.ndarray:
    """The scene as RGBA bytes, at most `side` pixels long."""
    bands, order = np.unique(scene.description.colour_bands(), return_inverse=True)
    return stretched_colours(thumbnail(scene.narrowed(bands), side, feedback)[..., order])


def _page(targets: Targets, detector: Detector, score: Image, findings: Findings, feedback: Feedback) -> Page:
    scene, regions = targets.scene, findings.regions
    page = Page(f"Detections in {Path(scene.source.path).name}", findings.verdict)
    page.heading("Map")
    marks = [
        ((region.peak_column + 0.5) / scene.shape[1], (region.peak_row + 0.5) / scene.shape[0])
        for region in regions[:_MARKED]
    ]
    page.figure(
        map_picture(colour_picture(scene, _PICTURE_SIDE, feedback), marks),
        "The scene, with the best detections by rank.",
    )
    colours = score_colours(
        thumbnail(score, _PICTURE_SIDE, feedback.muted())[..., 0], findings.tail.colour_stops(findings.threshold)
    )
    page.figure(map_picture(colours), "The score: orange to white above the threshold, black to purple below it.")
    page.heading("Spectra")
    axis, title = (
        (scene.bands + 1.0, "Band") if scene.wavelengths is None else (scene.wavelengths.centres, "Wavelength (nm)")
    )
    spectra = [("Target (mean atom)", targets.atoms.mean(axis=0))]
    spectra += [
        (f"Detection {rank}", scene.pixel(region.peak_row, region.peak_column).pixels[0])
        for rank, region in enumerate(regions[:_PLOTTED], 1)
    ]
    lines = [Line(label, *with_gaps(axis, scene.bands, values)) for label, values in spectra]
    lines.append(
        Line("Scene (median)", *with_gaps(axis, scene.bands, scene.description.typical[scene.bands]), dashed=True)
    )
    page.figure(
        line_chart(lines, title, "Reflectance"),
        "A detection that fills little of its pixel looks mostly like the background.",
    )
    if regions:
        page.heading("Best detections")
        fills = [
            float(detector.score_and_fill(Window(region.peak_row, region.peak_column, 1, 1))[1][0, 0])
            for region in regions[:_LISTED]
        ]
        columns = ("rank", "peak_score", "pixels", "area_m2", "peak_row", "peak_col")
        rows = [
            [*(detection.attributes[name] for name in columns), round(fill, 3)]
            for detection, fill in zip(findings.detections, fills)
        ]
        page.table(("Rank", "Peak score", "Pixels", "Area (m²)", "Row", "Column", "Fill at peak"), rows)
    return page
