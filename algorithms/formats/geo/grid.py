"""Where a raster's pixels lie on the map, as QGIS draws them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...numerics.cubes.blocks import Window
from .datasets import create_dataset
from .gdal_access import gdal, gdal_errors, or_raise, osr, same_crs, spatial_reference
from .swath import Swath

_GDAL_DEFAULT = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
_QGIS_DEFAULT = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)


@dataclass(frozen=True)
class Grid:
    """A grid gives a raster's size and its place on the map.

    It is placed by a geotransform, else by ground control points (column, row, x, y, z), else by an RPC model.

    Where it is the map of a swath, `swath` knows the sensor's own line and column under each pixel.
    """

    width: int
    height: int
    transform: tuple[float, ...] | None = None
    crs: str = ""
    control_points: tuple[tuple[float, ...], ...] = ()
    rpc: dict[str, str] = field(default_factory=dict)
    swath: Swath | None = field(default=None, compare=False, repr=False)

    @staticmethod
    def of(dataset: Any) -> Grid:
        size = dataset.RasterXSize, dataset.RasterYSize
        transform = tuple(dataset.GetGeoTransform())
        if transform != _GDAL_DEFAULT:
            return Grid(*size, transform, dataset.GetProjection())
        if dataset.GetGCPCount():
            points = tuple((p.GCPPixel, p.GCPLine, p.GCPX, p.GCPY, p.GCPZ) for p in dataset.GetGCPs())
            return Grid(*size, None, dataset.GetGCPProjection(), points)
        if rpc := dataset.GetMetadata("RPC"):
            return Grid(*size, None, spatial_reference("EPSG:4326").ExportToWkt(), rpc=rpc)
        return Grid(*size, None, dataset.GetProjection())

    @property
    def is_placed(self) -> bool:
        return bool(self.transform or self.control_points or self.rpc)

    @property
    def affine(self) -> tuple[float, ...]:
        return self.transform or _QGIS_DEFAULT

    def apply_to(self, dataset: Any) -> None:
        if self.control_points:
            points = [gdal.GCP(x, y, z, column, row) for column, row, x, y, z in self.control_points]
            dataset.SetGCPs(points, self.crs)
        elif self.rpc:
            dataset.SetMetadata(self.rpc, "RPC")
        else:
            dataset.SetProjection(self.crs)
            if self.transform:
                dataset.SetGeoTransform(self.transform)

    def part(self, window: Window) -> Grid:
        corner, size = np.array([window.column, window.row], float), (window.width, window.height)
        if self.control_points or self.rpc:
            lattice = np.indices((5, 5)).reshape(2, -1).T * size / 4
            points = np.column_stack([lattice, self.to_map(lattice + corner), np.zeros(len(lattice))])
            return Grid(*size, None, self.crs, tuple(tuple(map(float, point)) for point in points))
        ((x, y),) = self.to_map(corner[None]).tolist()
        return Grid(*size, (x, *self.affine[1:3], y, *self.affine[4:]), self.crs)

    def matches(self, other: Grid) -> bool:
        """Return whether the pixels of the two grids correspond one to one.

        A raster that is not placed matches by size alone.
        """
        if (self.width, self.height) != (other.width, other.height):
            return False
        if not (self.is_placed and other.is_placed):
            return True
        corners = np.array([[0, 0], [self.width, 0], [0, self.height]], float)
        same_system = not (self.crs and other.crs) or same_crs(self.crs, other.crs)
        return same_system and np.allclose(other.to_pixels(self.to_map(corners)), corners, atol=0.05)

    def to_map(self, positions: np.ndarray) -> np.ndarray:
        """Return the map's (x, y) for rows of (column, row), which are counted from the top left corner."""
        if self.control_points or self.rpc:
            return self._warp(positions, inverse=False)
        matrix = np.reshape(self.affine, (2, 3))
        return positions @ matrix[:, 1:].T + matrix[:, 0]

    def to_pixels(self, points: np.ndarray) -> np.ndarray:
        if self.control_points or self.rpc:
            return self._warp(points, inverse=True)
        matrix = np.reshape(self.affine, (2, 3))
        return np.linalg.solve(matrix[:, 1:], (points - matrix[:, 0]).T).T

    def pixel_areas(self, positions: np.ndarray) -> np.ndarray:
        """Return the ground area in square metres of a pixel at each (column, row), or NaN with no CRS."""
        reference = spatial_reference(self.crs)
        if not (reference and self.is_placed and len(positions)):
            return np.full(len(positions), np.nan)
        corners = [self.to_map(positions + step) for step in ([-0.5, 0], [0.5, 0], [0, -0.5], [0, 0.5])]
        unit = reference.GetLinearUnits()
        if reference.IsGeographic() or "Mercator_1SP" in self.crs or "Mercator_2SP" in self.crs:
            # Map units are far from ground metres here, so measure in an equal-area projection.
            to_equal_area = osr.CoordinateTransformation(reference, spatial_reference("EPSG:6933"))
            corners = [np.array(to_equal_area.TransformPoints(points.tolist()))[:, :2] for points in corners]
            unit = 1
        across, down = corners[1] - corners[0], corners[3] - corners[2]
        return np.abs(across[:, 0] * down[:, 1] - across[:, 1] * down[:, 0]) * unit**2

    def _warp(self, points: np.ndarray, inverse: bool) -> np.ndarray:
        if not len(points):
            return points
        problem = "The raster's ground control points do not place it on the map."
        with create_dataset("VRT", "", problem, (self.width, self.height, 0)) as dataset, gdal_errors(problem):
            self.apply_to(dataset)
            transformer = or_raise(gdal.Transformer(dataset, None, []))
            return np.array(transformer.TransformPoints(int(inverse), points.tolist())[0])[:, :2]
