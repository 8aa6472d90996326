"""Regions of pixels as polygons on the map."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from io import BytesIO
from itertools import chain
from typing import Any

import numpy as np

from ...numerics.cubes.blocks import Window
from ...numerics.evaluation.regions import Region
from .datasets import VECTORS_IN_MEMORY, create_dataset
from .gdal_access import gdal, gdal_errors, ogr
from .grid import Grid

_Polygon = list[list[tuple[float, float]]]  # Rings of (column, row), the outer one first.
_PROBLEM = "The detections cannot be outlined."
_LITTLE_ENDIAN, _POINT_BYTES = 1, 16


def outlines_of(regions: Sequence[Region], grid: Grid) -> list[bytes]:
    """Return each region's outline on the map, as a multipolygon in WKB."""
    # The garbage collector stops tracking plain tuples of numbers, but never a named one.
    boxes = [tuple(region.box) for region in regions]
    masks = [(box[2], box[3], _mask(region, Window(*box))) for region, box in zip(regions, boxes)]
    with create_dataset(VECTORS_IN_MEMORY, "", _PROBLEM) as store, gdal_errors(_PROBLEM):
        traced = {mask: _polygons(*mask, store) for mask in set(masks)}  # Small regions have few shapes.
    corners = [
        (left + across, top + down)
        for (top, left, _, _), mask in zip(boxes, masks)
        for polygon in traced[mask]
        for across, down in chain(*polygon)
    ]
    points = BytesIO(grid.to_map(np.array(corners, float).reshape(-1, 2)).astype("<f8").tobytes())
    return [_wkb(traced[mask], points) for mask in masks]


def _mask(region: Region, box: Window) -> bytes:
    """Return the region's mask within its box, with one byte a pixel.

    It avoids NumPy, whose many short releases of the interpreter's lock would starve the dock's thread.
    """
    mask = bytearray(box.height * box.width)
    for row, start, stop in region.runs.tolist():
        offset = (row - box.row) * box.width - box.column
        mask[offset + start : offset + stop] = b"\1" * (stop - start)
    return bytes(mask)


def _polygons(height: int, width: int, mask: bytes, store: Any) -> list[_Polygon]:
    """Return the polygons that outline a mask. Parts that touch only by a corner are polygons of their own."""
    parts = store.CreateLayer("parts")
    with create_dataset("MEM", "", _PROBLEM, (width, height, 1), gdal.GDT_Byte) as raster:
        band = raster.GetRasterBand(1)
        band.WriteRaster(0, 0, width, height, mask)
        gdal.Polygonize(band, band, parts, -1)
    polygons = [[ring.GetPoints() for ring in part.GetGeometryRef()] for part in parts]
    store.DeleteLayer(0)
    return polygons


def _wkb(outline: list[_Polygon], points: BytesIO) -> bytes:
    """Return the outline as WKB, with the next of `points` for its corners. OGR would take them one call at a time."""
    parts = [struct.pack("<BII", _LITTLE_ENDIAN, ogr.wkbMultiPolygon, len(outline))]
    for polygon in outline:
        parts.append(struct.pack("<BII", _LITTLE_ENDIAN, ogr.wkbPolygon, len(polygon)))
        parts += [struct.pack("<I", len(ring)) + points.read(_POINT_BYTES * len(ring)) for ring in polygon]
    return b"".join(parts)
