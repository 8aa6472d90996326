"""Any raster that GDAL opens, read fast and from several threads."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..errors import HyperSiftError
from ..numerics.blocks import Window
from .band_metadata import read_band_table
from .envi_header import EnviHeader, data_names
from .envi_raw import RawLayout
from .gdal_access import checked, gdal, gdal_errors
from .grid import Grid
from .source import Source

_MOST_CACHED = 64 * limits.MEGABYTE  # Read through one handle before GDAL's cache is emptied of it.


class Raster(Source):
    def __init__(self, path: str) -> None:
        self.path = image_of(path)
        self._idle: list[tuple[Any, int]] = []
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
            self._raw = (
                RawLayout.of(self.path, EnviHeader.of(dataset.GetMetadata("ENVI"))) if self.driver == "ENVI" else None
            )

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        values = self._raw.read(window, bands) if self._raw and not self._masked else self._through_gdal(window, bands)
        return values if self._own_nodata is None else np.where(values == self._own_nodata[bands], np.nan, values)

    def _through_gdal(self, window: Window, bands: np.ndarray) -> np.ndarray:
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
        self._idle.clear()

    @contextmanager
    def _handle(self, bytes_to_read: int = 0) -> Iterator[Any]:
        """A dataset that no other thread is using."""
        try:
            dataset, cached = self._idle.pop()
        except IndexError:
            with gdal_errors(f"{self.path} cannot be opened as a raster."):
                dataset, cached = checked(gdal.Open(self.path)), 0
        yield dataset
        cached += bytes_to_read
        if cached > _MOST_CACHED:
            dataset.FlushCache()
            cached = 0
        self._idle.append((dataset, cached))


def image_of(path: str) -> str:
    """The path itself, or the image that an ENVI header or an EnMAP metadata file describes."""
    file = Path(path)
    if not file.is_file() or not file.name.lower().endswith((".hdr", "-metadata.xml")):
        return path
    others = os.listdir(file.parent)
    images = data_names(file.name, others) or sorted(
        name
        for name in others
        if name.upper().startswith(file.name[: -len("METADATA.XML")].upper() + "SPECTRAL_IMAGE")
        and name.lower().endswith((".tif", ".tiff", ".bsq", ".bil", ".bip", ".jp2"))
    )
    if not images:
        raise HyperSiftError(f"{path} describes an image that is not beside it. Put the two in one folder.")
    return str(file.parent / images[0])
