"""One-band rasters, such as scores and truth, as cubes."""

from __future__ import annotations

import numpy as np

from ...errors import HyperSiftError
from ...limits import Budget
from ...numerics.cubes.blocks import Block, Cube, Window
from ..geo.datasets import create_dataset
from ..geo.gdal_access import gdal, gdal_errors
from ..geo.grid import Grid
from .readers.raster import Raster

_FIRST_BAND = np.array([0])


class SingleBand(Cube):
    def __init__(self, path: str, budget: Budget | None = None) -> None:
        self.raster = Raster(path)
        self.grid = self.raster.grid
        if self.raster.bands.count != 1:
            raise HyperSiftError(
                f"{path} has {self.raster.bands.count} bands, but a score or a truth has one. Choose such a raster."
            )
        super().__init__((self.grid.height, self.grid.width, 1), budget or Budget())

    def __enter__(self) -> SingleBand:
        return self

    def __exit__(self, *_: object) -> None:
        self.raster.close()

    def read(self, window: Window) -> Block:
        values = self.raster.read(window, _FIRST_BAND)
        valid = np.isfinite(values[..., 0]) & (values[..., 0] != self.raster.bands.nodata)
        return Block(window, np.where(valid[..., None], values, 0), valid)


def aligned(path: str, grid: Grid, scratch: str) -> SingleBand:
    """The image on `grid`: as it is if it matches, else warped to the nearest pixel into the file `scratch`."""
    image = SingleBand(path)
    if image.grid.matches(grid):
        return image
    image.raster.close()
    if not (image.grid.is_placed and grid.transform) or bool(image.grid.crs) != bool(grid.crs):
        raise HyperSiftError(
            f"{path} is on another grid ({image.grid.width} x {image.grid.height} against {grid.width} x "
            f"{grid.height}), "
            "and the two lack the georeferencing to align them. Use rasters on the same grid."
        )
    problem, size = f"{path} is on another grid and cannot be aligned.", (grid.width, grid.height, 1)
    with create_dataset("GTiff", scratch, problem, size, gdal.GDT_Float32) as target, gdal_errors(problem, strict=True):
        grid.apply_to(target)
        target.GetRasterBand(1).SetNoDataValue(np.nan)
        # A truth's own nodata is often its 0, which still means background; only what it does not cover is unknown.
        gdal.Warp(target, image.raster.path, srcNodata="None", warpOptions=["INIT_DEST=NO_DATA"], errorThreshold=0)
    warped = SingleBand(scratch)
    warped.raster.bands.nodata = image.raster.bands.nodata
    return warped
