"""Users' points, lines and polygons, as the pixels that they cover."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import HyperSiftError
from ...numerics.cubes.blocks import Window
from .datasets import VECTORS_IN_MEMORY, create_dataset
from .gdal_access import gdal, gdal_errors, ogr, osr, same_crs, spatial_reference
from .grid import Grid


@dataclass(frozen=True)
class Features:
    """These are a user's geometries, as WKB. An empty `crs` means that they are in the raster's own coordinates.

    `files` are those that they were read from, a GeoPackage's with its layer. `names` has one for each, or none.
    So has `classes`, which sorts them into separate targets.
    """

    geometries: tuple[bytes, ...] = field(repr=False)
    crs: str = ""
    source: str = ""
    files: tuple[str, ...] = ()
    names: tuple[str, ...] = field(default=(), repr=False)
    classes: tuple[str, ...] = field(default=(), repr=False)

    @staticmethod
    def at_pixels(positions: Sequence[tuple[int, int]], grid: Grid) -> Features:
        """Return a point at the centre of each pixel, given as (row, column)."""
        points = grid.to_map(np.array(positions, float).reshape(-1, 2)[:, ::-1] + 0.5)
        return Features(tuple(wkb_of(_point(x, y)) for x, y in points.tolist()))

    def __str__(self) -> str:
        return f"{len(self.geometries)} features of {self.source or 'the map'}"


class RasterisedFeatures:
    """These are features placed on a grid, to be drawn as a mask of any window.

    A polygon covers the pixels whose centres it holds, or its own if it is that small.
    """

    def __init__(self, features: Features, grid: Grid) -> None:
        self._lock, problem = threading.Lock(), f"The {features} cannot be placed on the raster."
        self._store = create_dataset(VECTORS_IN_MEMORY, "", problem)
        self._layer = self._store.dataset.CreateLayer("shapes")
        with gdal_errors(problem):
            for geometry in _in_pixels(features, grid):
                feature = ogr.Feature(self._layer.GetLayerDefn())
                feature.SetGeometry(geometry)
                self._layer.CreateFeature(feature)
        left, right, top, bottom = self._layer.GetExtent() if len(self._layer) else (-1, -1, -1, -1)
        low = np.clip(np.floor([top, left]), 0, [grid.height, grid.width]).astype(int)
        high = np.clip(np.floor([bottom, right]) + 1, 0, [grid.height, grid.width]).astype(int)
        self.bounds = Window(*low.tolist(), *(high - low).tolist())

    def mask(self, window: Window) -> np.ndarray:
        if not window.overlap(self.bounds):
            return np.zeros((window.height, window.width), bool)
        problem, size = "The features cannot be drawn on the raster's grid.", (window.width, window.height, 1)
        with self._lock, create_dataset("MEM", "", problem, size, gdal.GDT_Byte) as raster, gdal_errors(problem):
            raster.SetGeoTransform((window.column, 1, 0, window.row, 0, 1))
            gdal.RasterizeLayer(raster, [1], self._layer, burn_values=[1])
            return np.frombuffer(raster.ReadRaster(), np.uint8).reshape(window.height, window.width) > 0


def pixel_bounds(features: Features, grid: Grid) -> np.ndarray:
    """Return the first and the last (row, column) that each feature reaches, for those that can be placed."""
    with gdal_errors(f"The {features} cannot be placed on the raster."):
        envelopes = np.reshape([geometry.GetEnvelope() for geometry in _in_pixels(features, grid)], (-1, 2, 2))
    return np.floor(envelopes[:, ::-1].transpose(0, 2, 1))


def reprojected(geometries: list[Any], source: str, target: str) -> list[Any]:
    """Return the geometries that could be moved to `target`. With either system unknown, all stay as they are."""
    if not source or not target or same_crs(source, target):
        return geometries
    transformation = osr.CoordinateTransformation(spatial_reference(source), spatial_reference(target))
    return [geometry for geometry in geometries if geometry.Transform(transformation) == 0]


def reprojected_wkb(geometries: Sequence[bytes], source: str, target: str) -> list[bytes]:
    """Return all the WKB geometries in the CRS `target`, or fail if any cannot be reprojected."""
    read = [ogr.CreateGeometryFromWkb(wkb) if wkb else None for wkb in geometries]
    present = [geometry for geometry in read if geometry is not None]
    with gdal_errors("The features cannot be moved to another CRS. Check the scene's.", strict=True):
        if len(reprojected(present, source, target)) < len(present):
            raise RuntimeError("Some lie outside it.")
    return list(map(wkb_of, read))


def wkb_of(geometry: Any) -> bytes:
    """Return the geometry as WKB in one byte order, so that equal shapes give equal bytes. None gives no bytes."""
    return b"" if geometry is None else bytes(geometry.ExportToIsoWkb(ogr.wkbNDR))


def containing_shapes(points: np.ndarray, shapes: Sequence[bytes]) -> list[int | None]:
    """Return, for each row of (x, y), the index of the first of the `shapes` that holds it, or None."""
    read = [ogr.CreateGeometryFromWkb(wkb) for wkb in shapes] if len(points) else []
    left, right, bottom, top = np.reshape([shape.GetEnvelope() for shape in read], (-1, 4)).T

    def holder(x: float, y: float) -> int | None:
        near = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top)).tolist()
        return next((index for index in near if read[index].Intersects(_point(x, y))), None)

    return [holder(x, y) for x, y in points.tolist()]


def point_on(shape: bytes, candidates: np.ndarray) -> tuple[float, float]:
    """Return the first row of (x, y) that lies within the shape's bounds, or else the middle of those bounds.

    With no shape it is the first row.
    """
    geometry = ogr.CreateGeometryFromWkb(shape) if shape else None
    if geometry is None or geometry.IsEmpty():
        return float(candidates[0, 0]), float(candidates[0, 1])
    left, right, bottom, top = geometry.GetEnvelope()
    inside = ((x, y) for x, y in candidates.tolist() if left <= x <= right and bottom <= y <= top)
    return next(inside, ((left + right) / 2, (bottom + top) / 2))


def _point(x: float, y: float) -> Any:
    return ogr.CreateGeometryFromWkt(f"POINT({x!r} {y!r})")


def reprojected_points(points: np.ndarray, source: str, target: str) -> np.ndarray:
    """Return rows of (x, y) in the CRS `target`, with NaN for those that cannot be reprojected."""
    if not len(points) or not source or not target or same_crs(source, target):
        return points
    with suppress(HyperSiftError), gdal_errors(""):
        transformation = osr.CoordinateTransformation(spatial_reference(source), spatial_reference(target))
        result = np.array(transformation.TransformPoints(points.tolist()))[:, :2]
        return np.where(np.isfinite(result), result, np.nan)
    return np.full(points.shape, np.nan)


def _move_vertices(geometries: list[Any], move: Any) -> None:
    """Apply `move`, a function of rows of (x, y), to all vertices at once."""
    runs = [run for geometry in geometries for run in _leaves(geometry) if run.GetPointCount()]
    if runs:
        vertices = iter(move(np.array([point[:2] for run in runs for point in run.GetPoints()])).tolist())
        for run in runs:
            for index in range(run.GetPointCount()):
                run.SetPoint_2D(index, *next(vertices))


def _leaves(geometry: Any) -> list[Any]:
    parts = [geometry.GetGeometryRef(index) for index in range(geometry.GetGeometryCount())]
    return [leaf for part in parts for leaf in _leaves(part)] if parts else [geometry]


def _in_pixels(features: Features, grid: Grid) -> list[Any]:
    read = (ogr.CreateGeometryFromWkb(wkb) for wkb in features.geometries if wkb)
    geometries = [geometry.GetLinearGeometry() for geometry in read if geometry and not geometry.IsEmpty()]
    geometries = reprojected(geometries, features.crs, grid.crs)
    _move_vertices(geometries, grid.to_pixels)
    return [shape.Centroid() if shape.GetDimension() == 2 and shape.GetArea() < 1 else shape for shape in geometries]
