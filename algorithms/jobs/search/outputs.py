"""The files that are made from a record."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...feedback import Feedback
from ...formats.outputs.file_formats import HTML
from ...formats.outputs.rasters import OutputBands, check_raster_output
from ...formats.outputs.vectors import check_vector_output
from ...formats.scenes.scene import Scene
from ...numerics.cubes.blocks import Window
from ..run import Run
from .detections import LAYER, write_detections
from .record import Record
from .report import search_page


@dataclass(frozen=True)
class Outputs:
    """These are paths. An empty one is not written."""

    score: str = ""
    fill: str = ""
    detections: str = ""
    report: str = ""
    scores: str = ""
    limit: str = ""

    def check(self, run: Run, scene: Scene, materials: int) -> None:
        """Refuse now what could not be written after the search."""
        bands = bool(self.score) + bool(self.fill) + materials * (bool(self.scores) + bool(self.limit))
        for path in filter(None, (self.score, self.fill, self.scores, self.limit)):
            check_raster_output(path)
            run.staging.check_room(path, 4 * bands * math.prod(scene.shape[:2]))
        if self.detections:
            check_vector_output(run.staging, self.detections, LAYER)
        run.staging.expect({self.report: HTML})

    def write(self, run: Run, record: Record, feedback: Feedback) -> None:
        rasters = [
            (self.score, OutputBands([f"{record.method.label} score"]), record.score),
            (self.fill, OutputBands(["Estimated fill"]), record.fill),
            (self.scores, OutputBands([target.name for target in record.targets]), record.scores),
        ]
        run.write_rasters(record.maps[0].score, record.scene.grid, rasters, feedback.part(0, 0.4))
        if self.limit:
            record.limits(Window(0, 0, 1, 1))  # This runs the trials once, before the threads need them.
            names = OutputBands([target.name for target in record.targets])
            run.write_rasters(
                record.scene, record.scene.grid, [(self.limit, names, record.limits)], feedback.part(0.4, 0.4)
            )
        if self.detections:
            write_detections(run, record.detections, record.scene.grid.crs, self.detections)
        if self.report:
            run.write_report(search_page(record, feedback.part(0.4, 1)), self.report)
