"""What the sensor products in HDF5 and netCDF share."""

from __future__ import annotations

from functools import partial

import numpy as np

from .... import limits
from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...geo.gdal_access import spatial_reference
from ...geo.grid import Grid
from ...text.units import to_nanometres
from ..flags import Flag
from ..source import BandTable, Source
from .container import Container
from .scene_file import SceneFile


class Product(Source):
    """This is the base of the sensor products' sources. Subclasses give `_describe` and `read`."""

    name: str

    def __init__(self, file: SceneFile) -> None:
        self.container = Container(file.path)
        self.path, self.files = file.path, [file.path]
        try:
            self.grid, self.bands = self._describe()
        except (ValueError, IndexError, TypeError) as error:
            raise HyperSiftError(
                f"{self.path} is not laid out as a {self.name} product should be ({error}). Download it again."
            ) from None
        self.tile = 1, self.grid.width
        self.bands.notes.append(f"Read as a product of {self.name}.")

    def close(self) -> None:
        self.container.close()

    def _describe(self) -> tuple[Grid, BandTable]:
        raise NotImplementedError

    def _flags_where_one(self, kinds: dict[str, str]) -> list[Flag]:
        """Return a flag of each kind for those of these images that the file has."""

        def is_one(path: str, window: Window) -> np.ndarray:
            return self.container.values(path, list(window[:2]), list(window[2:])) == 1

        found = [path for path in kinds if self.container.find(path)]
        return [Flag(kinds[path], path.rpartition("/")[2], partial(is_one, path)) for path in found]

    def _cube(self, path: str, axes: str, window: Window) -> np.ndarray:
        """Return a window as rows x columns x bands, from a cube whose axes are in the order that `axes` names."""
        order = axes.split()
        bands = self.container.shape(path)[order.index("band")]
        spans = {"row": (window.row, window.height), "column": (window.column, window.width), "band": (0, bands)}
        start, count = zip(*(spans[axis] for axis in order))
        return self.container.values(path, list(start), list(count)).transpose([order.index(axis) for axis in spans])

    def _band_table(
        self, count: int, centres: np.ndarray, widths: np.ndarray | None, good: np.ndarray | None = None
    ) -> BandTable:
        limits.BANDS.check(count, self.path)
        if len(centres) != count or good is not None and len(good) != count:
            raise ValueError(f"{len(centres)} wavelengths for {count} bands")
        wavelengths = to_nanometres(centres.astype(float), "nm", None if widths is None else widths.astype(float))
        return BandTable(count, wavelengths, flagged=None if good is None or good.all() else good == 0, divisor=1)


def epsg_wkt(code: float | str) -> str:
    return str(spatial_reference(f"EPSG:{int(float(code))}").ExportToWkt())
