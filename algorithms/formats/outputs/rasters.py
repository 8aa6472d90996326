"""GeoTIFF outputs on the input's grid, written window by window."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...errors import HyperSiftError
from ...numerics.cubes.blocks import CELL, Window
from ...numerics.cubes.overview import shrunk
from ..geo.datasets import create_dataset
from ..geo.gdal_access import gdal, gdal_errors
from ..geo.grid import Grid
from ..text.units import Wavelengths
from .staging import Staging

MASK_NODATA = 255
_LARGE_PIXELS, _LARGE_BYTES = 1_000_000, 2**28
_OVERVIEWS = (4, CELL)  # Windows start on multiples of both, so each gives its own part of an overview.


@dataclass(frozen=True)
class OutputBands:
    """The bands of an output. A mask is bytes; anything else is Float32 with NaN for no data."""

    names: Sequence[str]
    items: Sequence[dict[str, str]] = field(default_factory=list)
    is_mask: bool = False
    metadata: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def cube(bands: np.ndarray, wavelengths: Wavelengths | None, bad: np.ndarray | None = None) -> OutputBands:
        """Reflectance on the input's `bands`, counted from 0."""
        items = [{"source_band": str(band + 1)} for band in bands]
        names = [f"Band {band + 1}" for band in bands]
        for index, item in enumerate(items):
            if wavelengths is not None:
                names[index] = f"{wavelengths.centres[index]:.6g} nm"
                item.update(wavelength=f"{wavelengths.centres[index]:.10g}", wavelength_units="Nanometers")
                if wavelengths.widths is not None:
                    item["fwhm"] = f"{wavelengths.widths[index]:.10g}"
            if bad is not None:
                item["bbl"] = str(int(not bad[index]))
        return OutputBands(names, items, metadata={"reflectance_scale_factor": "1"})


def check_raster_name(output: str) -> None:
    if not output.lower().endswith((".tif", ".tiff")):
        raise HyperSiftError(f"Raster outputs are GeoTIFF, so {output} must end in .tif.")


class RasterWriter:
    def __init__(self, staging: Staging, output: str, grid: Grid, bands: OutputBands, metadata: dict[str, str]) -> None:
        check_raster_name(output)
        self._problem = f"{output} cannot be written."
        self._is_mask = bands.is_mask
        count, pixels = len(bands.names), grid.width * grid.height
        size = pixels * count * (1 if bands.is_mask else 4)
        large = pixels >= _LARGE_PIXELS or size >= _LARGE_BYTES
        options = ["INTERLEAVE=BAND"]
        if large:
            # Low tiles keep a cube's half-written ones from piling up in GDAL's cache.
            options += ["TILED=YES", "BIGTIFF=YES", f"BLOCKYSIZE={256 if count == 1 else CELL}"]
        else:
            options.append(f"BLOCKYSIZE={CELL}")
        self.path = staging.path(output, 1.1 * size)
        kind = gdal.GDT_Byte if bands.is_mask else gdal.GDT_Float32
        self._handle = create_dataset(
            "GTiff", self.path, self._problem, (grid.width, grid.height, count), kind, options
        )
        self._dataset = self._handle.dataset
        with gdal_errors(self._problem, strict=True):
            grid.apply_to(self._dataset)
            self._dataset.SetMetadata({**bands.metadata, **metadata})
            for index, name in enumerate(bands.names):
                band = self._dataset.GetRasterBand(index + 1)
                band.SetDescription(name)
                band.SetNoDataValue(MASK_NODATA if bands.is_mask else np.nan)
                band.SetMetadata(bands.items[index] if bands.items else {})
            self._overviews = _OVERVIEWS if large else ()
            if large:
                self._dataset.BuildOverviews("NONE", list(_OVERVIEWS))

    def __enter__(self) -> RasterWriter:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._handle.close(after_error=kind is not None)

    def write(self, window: Window, image: np.ndarray) -> None:
        """`image` is rows x columns, or rows x columns x bands, with NaN for no data."""
        image = image.reshape(window.height, window.width, -1)
        with gdal_errors(self._problem, strict=True):
            self._dataset.WriteArray(self._stored(image), window.column, window.row)
            for level, factor in enumerate(self._overviews):
                # A score keeps its peaks, so that one target pixel still shows when zoomed out.
                small = shrunk(image[..., 0], factor)[..., None] if image.shape[2] == 1 else image[::factor, ::factor]
                for index, plane in enumerate(self._stored(small)):
                    overview = self._dataset.GetRasterBand(index + 1).GetOverview(level)
                    overview.WriteArray(plane, window.column // factor, window.row // factor)
                    overview.FlushCache()
            # Band by band, since flushing the dataset would rewrite its whole index of tiles each time.
            for index in range(image.shape[2]):
                self._dataset.GetRasterBand(index + 1).FlushCache()

    def _stored(self, image: np.ndarray) -> np.ndarray:
        planes = image.transpose(2, 0, 1)
        if self._is_mask:
            return np.nan_to_num(planes, nan=MASK_NODATA).astype(np.uint8)
        return np.ascontiguousarray(planes, np.float32)
