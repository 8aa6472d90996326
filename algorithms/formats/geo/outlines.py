"""Regions of pixels as polygons on the map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...numerics.evaluation.regions import Region
from .features import move_vertices
from .gdal_access import ogr
from .grid import Grid


def outlines_of(regions: Sequence[Region], grid: Grid) -> list[bytes]:
    """Each as a multipolygon in WKB."""
    outlines = [_outline(region) for region in regions]
    move_vertices(outlines, grid.to_map)
    return [bytes(outline.ExportToWkb()) for outline in outlines]


def _outline(region: Region) -> Any:
    boxes = ",".join(
        f"(({start} {row},{stop} {row},{stop} {row + 1},{start} {row + 1},{start} {row}))"
        for row, start, stop in region.runs.tolist()
    )
    shape = ogr.CreateGeometryFromWkt(f"MULTIPOLYGON({boxes})")
    return ogr.ForceToMultiPolygon(shape.UnionCascaded()) if len(region.runs) > 1 else shape
