"""Each material's best places to visit, as points with the fields of their detections."""

from __future__ import annotations

import struct
from collections.abc import Iterable
from dataclasses import replace

from ...formats.geo.grid import Grid
from ...formats.outputs.vector_layer import POINT, Feature, Layer
from ...formats.outputs.vectors import write_detection_layers
from ...numerics.amounts.best_places import best_places
from ...numerics.cubes.blocks import Window
from ...numerics.verification.probability import CONFIRMED, POSSIBLE
from ..run import Run
from .detections import BRIEFING, FIELDS, Detection, placed
from .findings import Findings
from .score_maps import Maps

SITES_LAYER = "sites"


def sites_of(findings: Findings, maps: Maps, grid: Grid) -> list[Detection]:
    """Return the best of the confirmed ground, or with none, of the possible.

    A site has its own rank, place, score and fill. Its other fields are those of the detection that it lies in.
    """
    detections = findings.having(CONFIRMED) or findings.having(POSSIBLE)
    places = best_places([each.region for each in detections], maps.score)
    regions = [
        replace(detections[index].region, peak_row=row, peak_column=column, peak=peak)
        for index, row, column, peak in places
    ]
    return [
        replace(
            detections[index],
            rank=rank,
            region=region,
            outline=struct.pack("<BIdd", 1, POINT, x, y),
            peak_x=x,
            peak_y=y,
            longitude=longitude,
            latitude=latitude,
            fill=maps.fill.image(Window(row, column, 1, 1)).item() if maps.fill else detections[index].fill,
        )
        for rank, ((index, row, column, _), region, (x, y, _, longitude, latitude)) in enumerate(
            zip(places, regions, placed(regions, grid)), 1
        )
    ]


def write_sites(run: Run, sites: Iterable[Detection], crs: str, output: str, briefing: str) -> None:
    features = [Feature(site.outline, site.attributes) for site in sites]
    metadata = {**run.metadata, BRIEFING: briefing}
    write_detection_layers(run.staging, output, [Layer(SITES_LAYER, crs, FIELDS, features, metadata, POINT)])
