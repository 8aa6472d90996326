"""One-band rasters, such as scores and truth, as cubes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import HyperSiftError
from ...numerics.cubes.blocks import Block, Cube, Window
from ..geo.datasets import create_dataset, open_dataset
from ..geo.gdal_access import gdal, gdal_errors
from ..geo.grid import Grid
from .nodata import NodataMarkers
from .readers import open_resolved
from .request import SceneRequest


class SingleBand(Cube):
    """This cube is one band of a raster, by default the first, with the band's own scale and offset applied.

    Zero is never missing in a truth, where it is the background.
    """

    def __init__(
        self, request: SceneRequest | str, is_truth: bool = False, of_many: bool = False, band: int = 0
    ) -> None:
        request = SceneRequest(request) if isinstance(request, str) else request
        self.source, self.layer = open_resolved(request), request.layer
        self.grid, table = self.source.grid, self.source.bands
        if table.count != 1 and not of_many:
            self.source.close()
            raise HyperSiftError(
                f"{request.path} has {table.count} bands, but a score, a truth or a mask has one. Choose such a raster."
            )
        self.nodata = None if is_truth and table.nodata == 0 else NodataMarkers.of(table, self.source.dtype).nodata
        self._band = np.array([band])
        self._scaling = [each[self._band] for each in table.scaling or ()]
        super().__init__((self.grid.height, self.grid.width, 1), request.budget)

    def __enter__(self) -> SingleBand:
        return self

    def __exit__(self, *_: object) -> None:
        self.source.close()

    def read(self, window: Window) -> Block:
        values = self.source.read(window, self._band)
        valid = np.isfinite(values[..., 0]) & (values[..., 0] != self.nodata)
        if self._scaling:
            values = values * self._scaling[0] + self._scaling[1]
        return Block(window, np.where(valid[..., None], values, 0), valid)


def band_names(path: str) -> list[str]:
    """Return the descriptions of a raster's bands."""
    with open_dataset(path, f"{path} cannot be read.") as dataset:
        return [dataset.GetRasterBand(band + 1).GetDescription() for band in range(dataset.RasterCount)]


def aligned(image: SingleBand, grid: Grid, scratch: str) -> SingleBand:
    """Return the image on `grid`: as it is if it matches, else warped by nearest neighbour into the file `scratch`."""
    path = image.source.path
    if image.grid.matches(grid):
        return image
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
        options = {"srcSRS": image.grid.crs or None, "srcNodata": "None", "warpOptions": ["INIT_DEST=NO_DATA"]}
        with open_dataset(image.source.path, problem) as original:
            gdal.Warp(target, original, errorThreshold=0, **options)
    warped = SingleBand(SceneRequest(scratch, layer=replace(image.layer, crs="")))
    warped.nodata = image.nodata
    return warped
