"""A detection, and its fields in every table and layer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...formats.geo.grid import Grid
from ...formats.geo.outlines import outlines_of
from ...formats.outputs.vectors import Feature, Layer, write_layers
from ...numerics.evaluation.regions import Region
from ..run import Run

LAYER = "detections"
FIELDS: dict[str, type] = {
    "rank": int,
    "pixels": int,
    "area_m2": float,
    "peak_score": float,
    "mean_score": float,
    "peak_row": int,
    "peak_col": int,
    "peak_x": float,
    "peak_y": float,
    "target": str,
}


@dataclass(frozen=True, eq=False)
class Detection:
    """Pixels above the threshold that touch by a side or a corner.

    Attributes
    ----------
    target : str
        The material that was searched for.
    rank : int
        From 1, by peak score, among that material's detections.
    region : Region
        Its pixels: `positions` (pixels x 2, row and column from 0), `peak_row`, `peak_column`, and the `peak` and
        `mean` of their scores.
    outline : bytes
        A multipolygon in the scene's CRS, as WKB.
    peak_x, peak_y : float
        The centre of the peak's pixel in the scene's CRS.
    area_m2 : float
        On the ground; NaN where the scene has no CRS.

    Examples
    --------
    >>> import hypersift
    >>> best = hypersift.search("simulated_scene.tif", "buddingtonite").detections[0]
    >>> best.rank, best.attributes["pixels"] == len(best.region.positions)
    (1, True)
    """

    target: str
    rank: int
    region: Region
    outline: bytes = field(repr=False)
    peak_x: float
    peak_y: float
    area_m2: float

    @property
    def id(self) -> str:
        """The same in a repeat of the search, and at any threshold at which its peak is still a peak."""
        return f"{self.target}@{self.region.peak_row},{self.region.peak_column}"

    @property
    def attributes(self) -> dict[str, Any]:
        """Its fields, as in DETECTIONS."""
        region = self.region
        of_region = {
            "pixels": region.pixels,
            "peak_score": region.peak,
            "mean_score": region.mean,
            "peak_row": region.peak_row,
            "peak_col": region.peak_column,
        }
        return {name: of_region[name] if name in of_region else getattr(self, name) for name in FIELDS}


def to_detections(target: str, regions: Sequence[Region], grid: Grid) -> list[Detection]:
    """Ranked regions, placed on the map."""
    peaks = np.array([(region.peak_column + 0.5, region.peak_row + 0.5) for region in regions]).reshape(-1, 2)
    places = zip(regions, outlines_of(regions, grid), grid.to_map(peaks).tolist(), grid.pixel_areas(peaks).tolist())
    return [
        Detection(target, rank, region, outline, x, y, pixel_area * region.pixels)
        for rank, (region, outline, (x, y), pixel_area) in enumerate(places, 1)
    ]


def write_detections(run: Run, detections: Iterable[Detection], crs: str, output: str) -> None:
    features = [Feature(detection.outline, detection.attributes) for detection in detections]
    write_layers(run.staging, output, [Layer(LAYER, crs, FIELDS, features, run.metadata)])
