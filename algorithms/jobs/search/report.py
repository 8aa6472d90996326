"""The report of a search."""

from __future__ import annotations

import math
from pathlib import Path

from ...feedback import Feedback
from ...numerics.cubes.blocks import Window
from ...numerics.cubes.overview import thumbnail
from ...numerics.spectra.plotting import with_gaps
from ...reports.charts import Line, line_chart
from ...reports.colours import score_colours
from ...reports.maps import colour_picture, map_picture
from ...reports.page import Page
from .record import Record

_PICTURE_SIDE, _MARKED, _PLOTTED, _LISTED = 800, 10, 4, 25


def search_page(record: Record, feedback: Feedback) -> Page:
    scene, findings, score = record.scene, record.findings[0], record.maps[0].score
    regions = findings.regions
    page = Page(f"Detections in {Path(scene.source.path).name}", record.verdict)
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
    spectra = [("Target (mean atom)", record.targets[0].mean)]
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
            float(record.fill(Window(region.peak_row, region.peak_column, 1, 1))[0, 0])
            if record.method.gives_fill
            else math.nan
            for region in regions[:_LISTED]
        ]
        columns = ("rank", "peak_score", "pixels", "area_m2", "peak_row", "peak_col")
        rows = [
            [*(detection.attributes[name] for name in columns), round(fill, 3)]
            for detection, fill in zip(findings.detections, fills)
        ]
        page.table(("Rank", "Peak score", "Pixels", "Area (m²)", "Row", "Column", "Fill at peak"), rows)
    return page
