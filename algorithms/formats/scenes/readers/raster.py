"""Any raster that GDAL opens, read fast and from several threads."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .... import limits
from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...geo.datasets import Handle, open_dataset
from ...geo.gdal_access import checked, gdal, gdal_errors
from ...geo.grid import Grid
from ..band_metadata import read_band_table
from ..source import Source
from .file import SceneFile, image_of

_MOST_CACHED = 64 * limits.MEGABYTE  # Read through one handle before GDAL's cache is emptied of it.


class Raster(Source):
    def __init__(self, path: str) -> None:
        self.path = image_of(path)
        self._idle: list[tuple[Handle, int]] = []
        with self._handle() as dataset, gdal_errors(f"{self.path} cannot be read."):
            self.driver = dataset.GetDriver().ShortName
            if not dataset.RasterCount:
                raise HyperSiftError(
                    f"{self.path} holds no bands of its own. Convert a sensor product with importproduct, "
                    "or save the cube as a GeoTIFF."
                )
            limits.BANDS.check(dataset.RasterCount, self.path)
            first = dataset.GetRasterBand(1)
            if gdal.DataTypeIsComplex(first.DataType):
                raise HyperSiftError(f"{self.path} holds complex numbers. Choose a reflectance image.")
            self.files = dataset.GetFileList() or [self.path]
            self.grid = Grid.of(dataset)
            self.bands = read_band_table(dataset, Path(self.path))
            self.metadata: dict[str, str] = dataset.GetMetadata()
            block_width, block_height = first.GetBlockSize()
            self.tile = (block_height, self.grid.width if self.driver == "VRT" else block_width)
            self._by_pixel = dataset.GetMetadataItem("INTERLEAVE", "IMAGE_STRUCTURE") == "PIXEL"
            self._masked = first.GetMaskFlags() == gdal.GMF_PER_DATASET
            own = [dataset.GetRasterBand(number + 1).GetNoDataValue() for number in range(dataset.RasterCount)]
            self._own_nodata = np.array(own, float) if len(set(map(str, own))) > 1 else None

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        values = self._stored(window, bands)
        return values if self._own_nodata is None else np.where(values == self._own_nodata[bands], np.nan, values)

    def _stored(self, window: Window, bands: np.ndarray) -> np.ndarray:
        box = window.column, window.row, window.width, window.height
        size = 4 * window.width * window.height * self.bands.count
        with (
            self._handle(size) as dataset,
            gdal_errors(f"{self.path} is damaged or incomplete near row {window.row}. Get a whole copy."),
        ):
            if self._by_pixel and self.bands.count > 1:
                values = checked(dataset.ReadAsArray(*box, interleave="pixel"))
                values = values if len(bands) == self.bands.count else values.take(bands, axis=2)
            else:
                values = checked(dataset.ReadAsArray(*box, band_list=(bands + 1).tolist()))
                values = values.reshape(len(bands), window.height, window.width).transpose(1, 2, 0)
            if self._masked:
                values = np.where(
                    checked(dataset.GetRasterBand(1).GetMaskBand().ReadAsArray(*box))[..., None], values, np.nan
                )
        return values

    def close(self) -> None:
        idle, self._idle = self._idle, []
        for handle, _ in idle:
            handle.close()

    @contextmanager
    def _handle(self, bytes_to_read: int = 0) -> Iterator[Any]:
        """A dataset that no other thread is using."""
        try:
            handle, cached = self._idle.pop()
        except IndexError:
            handle, cached = open_dataset(self.path, f"{self.path} cannot be opened as a raster."), 0
        try:
            yield handle.dataset
        except BaseException:
            handle.close()
            raise
        cached += bytes_to_read
        if cached > _MOST_CACHED:
            handle.dataset.FlushCache()
            cached = 0
        self._idle.append((handle, cached))


def recognises(file: SceneFile) -> bool:
    return True


def read(file: SceneFile) -> Source:
    if file.container is None:
        return Raster(file.name)
    # GDAL's classic view may take any axis for the bands, unless it found map axes for the other two.
    with suppress(HyperSiftError):
        raster = Raster(file.name)
        if raster.bands.count == 1 or raster.driver == "netCDF" and raster.grid.transform:
            return raster
    raise HyperSiftError(
        f"{file.path} is not a product that importproduct knows (EMIT L2A, PRISMA L2D, EnMAP L2A, NEON or Tanager "
        "ortho reflectance), so its band axis is unknown. Export the cube as ENVI or GeoTIFF."
    )
