"""A survey's two joint outputs: all detections in one CRS, and the summary table."""

from __future__ import annotations

from ...formats.geo.features import reprojected
from ...formats.geo.gdal_access import gdal_errors, ogr, same_crs, spatial_reference
from ...formats.outputs.vectors import Polygon, VectorWriter
from ...formats.text.encodings import write_csv
from ..run import Run
from ..search.detections import FIELDS
from .task import Outcome, Task

_FIELDS = {"scene": str, **FIELDS}
_COLUMNS = ("detections", "pixels", "threshold", "peak_score", "seconds")


def write_all_detections(run: Run, output: str, finished: list[tuple[Task, Outcome]]) -> None:
    """In the scenes' CRS if they share one, else in WGS 84. Scenes with none then get a layer of their own."""
    systems = list(dict.fromkeys(outcome.crs for _, outcome in finished if outcome.crs)) or [""]
    common = (
        systems[0]
        if all(same_crs(system, systems[0]) for system in systems)
        else spatial_reference("EPSG:4326").ExportToWkt()
    )
    with VectorWriter(run.staging, output, run.metadata) as writer:
        writer.write("detections", [], common, _FIELDS)
        for task, outcome in finished:
            run.feedback.check()
            if common and not outcome.crs:
                writer.write("unreferenced", _moved(task, "", ""), "", _FIELDS)
            else:
                writer.write("detections", _moved(task, outcome.crs, common), common, _FIELDS)


def write_summary(path: str, outcomes: list[Outcome]) -> None:
    rows: list[tuple[object, ...]] = [("name", "scene", "status", *_COLUMNS, "message")]
    for outcome in outcomes:
        status = "failed" if outcome.error else "skipped" if outcome.skipped else "done"
        figures = ("" if outcome.error else getattr(outcome, column) for column in _COLUMNS)
        rows.append((outcome.name, outcome.scene, status, *figures, outcome.error or outcome.verdict))
    write_csv(path, rows)


def _moved(task: Task, source: str, target: str) -> list[Polygon]:
    detections = task.detections()
    outlines = [ogr.CreateGeometryFromWkb(detection.outline) for detection in detections]
    peaks = [
        ogr.CreateGeometryFromWkt("POINT({peak_x} {peak_y})".format(**detection.attributes)) for detection in detections
    ]
    with gdal_errors(f"The detections of {task.scene} cannot be moved to the common CRS.", strict=True):
        reprojected(outlines + peaks, source, target)
    return [
        Polygon(
            bytes(outline.ExportToWkb()),
            {"scene": task.name, **detection.attributes, "peak_x": peak.GetX(), "peak_y": peak.GetY()},
        )
        for detection, outline, peak in zip(detections, outlines, peaks)
    ]
