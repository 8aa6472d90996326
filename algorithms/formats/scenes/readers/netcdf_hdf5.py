"""Any other netCDF or HDF5 file, MATLAB 7.3 among them: a cube whose band axis can be told, or one array a band."""

from __future__ import annotations

import math
import os
import re
import sys
from collections import defaultdict
from contextlib import suppress
from typing import Any, Callable

import numpy as np

from .... import limits
from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...geo.gdal_access import gdal
from ...geo.grid import Grid
from ...text.units import Wavelengths, to_nanometres
from ..band_metadata import table_of_items, wavelengths_of_names
from ..quantity import stated_quantity
from ..side_files import add_side_files
from ..source import BandTable, Source
from .band_axis import choose_cube, find_band_axis, is_wavelengths_name
from .cf_conventions import Packing, flags_in, map_grid
from .container import Container
from .emit import add_granule
from .scene_file import SceneFile
from .swath_geolocation import is_swath

_BAND = re.compile(r"band|wave|wvl|^wl|spectr|channel|lambda", re.I)
_ROW = re.compile(r"^(y|lat\w*|northing|rows?|lines?|downtrack|along\w*|ydim\w*|number_of_lines)$", re.I)
_COLUMN = re.compile(r"^(x|lon\w*|easting|col\w*|samples?|a?cross\w*|xdim\w*|pixels\w*)$", re.I)
_NUMBERED = re.compile(r"(.*?\D)(\d+(?:\.\d+)?)(?:nm)?")


def recognises(file: SceneFile) -> bool:
    return file.container is not None


def read(file: SceneFile) -> Source:
    try:
        return add_side_files(_Cube(file))
    except (ValueError, IndexError, TypeError) as error:
        raise HyperSiftError(f"{file.path} cannot be read as a cube ({error}). Export it as ENVI or GeoTIFF.") from None


class _Cube(Source):
    """This source is a cube in any netCDF or HDF5 file.

    `_axes` are the positions of row, column and any band axis among those of each of `_arrays`.
    """

    def __init__(self, file: SceneFile) -> None:
        self._file = container = Container(file.path)
        self.path, self.files = file.path, [file.path]
        self._shapes = {path: container.shape(path) for path in container.arrays() if container.ask(path, _is_numeric)}
        if file.head.startswith(b"CDF"):
            self._check_size()
        self._arrays = self._choose(file.part)
        first, notes = self._arrays[0], list[str]()
        self._axes = self._find_axes(file, notes)
        height, width, *bands = (self._shapes[first][axis] for axis in self._axes)
        count = bands[0] if bands else len(self._arrays)
        limits.BANDS.check(count, self.path)
        good = self._lists(re.compile("good_wavelengths|bbl$", re.I).search, count)
        self.bands = BandTable(count, self._wavelengths(count), good[0][0] == 0 if good else None, notes=notes)
        said = {key: str(container.attribute_if_any(first, key) or "") for key in ("units", "long_name")}
        self.bands.quantity = stated_quantity(said) or stated_quantity({"quantity": first.rpartition("/")[2]})
        self._packing = Packing(container, self._arrays, self.bands)
        self.grid, self._is_flipped = map_grid(container, first, self._axes[:2], self.bands)
        self.flags = flags_in(container, first, self._axes[:2], self._is_flipped)
        if is_swath(container, first, self._axes[:2], self.grid):
            self.grid, self._is_flipped = Grid(width, height), False
            add_granule(self, container, first, (height, width), self.bands, self._axes[0] > self._axes[1])
        self.is_by_pixel = self._axes[2:] == [len(self._shapes[first]) - 1]
        self.tile, self.dtype = (1, width), self._piece(first, {}, 1).dtype
        self.chunk = container.chunk(first, *self._axes[:2])
        is_plain = self._axes[:2] == sorted(self._axes)[-2:] and len(self._arrays) == 1
        self.is_drawn_by_qgis = is_plain and self.grid.is_placed and container.driver == "netCDF"

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        top = self.grid.height - window.row - window.height if self._is_flipped else window.row
        spans = {self._axes[0]: (top, window.height), self._axes[1]: (window.column, window.width)}
        if len(self._axes) == 3:
            values = self._ordered(self._piece(self._arrays[0], spans))[..., bands]
        else:
            values = np.stack([self._ordered(self._piece(self._arrays[band], spans)) for band in bands], axis=2)
        return self._packing.masked(values[::-1] if self._is_flipped else values)

    def close(self) -> None:
        self._file.close()

    def _check_size(self) -> None:
        """Refuse a classic netCDF file that is cut off, since the library reads its missing end as zeros."""
        sizes = (
            math.prod(shape) * self._file.ask(path, lambda array: array.GetDataType().GetSize())
            for path, shape in self._shapes.items()
        )
        if os.path.getsize(self.path) < (needed := sum(sizes)):
            raise HyperSiftError(f"{self.path} is incomplete: its arrays need {needed:,} bytes. Download it again.")

    def _piece(self, path: str, spans: dict[int, tuple[int, int]], most: int = sys.maxsize) -> np.ndarray:
        """Return part of an array.

        `spans` give the start and length along some axes; the others are read up to `most`.
        """
        whole = [spans.get(axis, (0, min(size, most))) for axis, size in enumerate(self._shapes[path])]
        return self._file.values(path, *map(list, zip(*whole)))

    def _ordered(self, values: np.ndarray) -> np.ndarray:
        moved = np.moveaxis(values, self._axes, range(len(self._axes)))
        return moved.reshape(moved.shape[: len(self._axes)])

    def _choose(self, part: str) -> list[str]:
        def plain(name: str) -> str:
            return name.strip('/"').replace(" ", "_")

        shapes = {path: [size for size in shape if size > 1] for path, shape in self._shapes.items()}
        if named := [path for path in shapes if part and plain(path) == plain(part)]:
            return named
        planes = [path for path, shape in shapes.items() if len(shape) == 2]
        if not planes or any(len(shape) == 3 for shape in shapes.values()):
            return [choose_cube(shapes, self.path)]
        series = defaultdict(list)
        for match in filter(None, map(_NUMBERED.fullmatch, planes)):
            series[match[1], self._shapes[match[0]]].append(match)
        stacks = {prefix: found for (prefix, _), found in series.items() if len(found) > 1}
        if len(planes) == 1:
            return planes
        surface = [prefix for prefix in stacks if prefix.lower().endswith("rhos_")]
        chosen = stacks[choose_cube(dict.fromkeys(surface or stacks, (2, 2, 2)), self.path)]
        return [match[0] for match in sorted(chosen, key=lambda match: float(match[2]))]

    def _find_axes(self, file: SceneFile, notes: list[str]) -> list[int]:
        first = self._arrays[0]
        shape, names = (
            self._shapes[first],
            self._file.ask(first, lambda array: [axis.GetName() for axis in array.GetDimensions()]),
        )
        axes = [axis for axis, size in enumerate(shape) if size > 1]
        if len(axes) not in (2, 3):
            raise ValueError(f"{first} has {len(axes)} axes")
        if file.head.startswith(b"MATLAB"):
            axes.reverse()
        spatial = [axis for axis in axes if _ROW.match(names[axis]) or _COLUMN.match(names[axis])]
        band = [axis for axis in axes if _BAND.search(names[axis])] if len(axes) == 3 else []
        if len(axes) == 3 and len(band) != 1:
            band = [axis for axis in axes if axis not in spatial]
        if len(band) > 1:

            def piece(slices: list[slice]) -> np.ndarray:
                spans = {axis: (cut.start, min(cut.stop, shape[axis]) - cut.start) for axis, cut in zip(axes, slices)}
                values = np.moveaxis(self._piece(first, spans), axes, range(3))
                return values.reshape(values.shape[:3])[tuple(slice(None, None, cut.step) for cut in slices)]

            counts = [len(centres) for centres, _ in self._lists(is_wavelengths_name)]
            band = [axes[find_band_axis([shape[axis] for axis in axes], counts, piece, file, notes)]]
        row, column = (axis for axis in axes if axis not in band)
        is_swapped = _COLUMN.match(names[row]) or _ROW.match(names[column])
        return [*((column, row) if is_swapped else (row, column)), *band]

    def _lists(self, is_wanted: Callable[[str], object], length: int = 0) -> list[tuple[np.ndarray, str]]:
        """Return the vectors and attributes of such a name and length, with units, the nearest to the cube first."""
        first, found = self._arrays[0], []
        for owner in (first, first.rpartition("/")[0], ""):
            for name in filter(is_wanted, self._file.attribute_names(owner)):
                with suppress(HyperSiftError):
                    unit = self._file.attribute_if_any(owner, "wavelength_units")
                    found.append((self._file.numbers(owner, name), str(unit or "")))
        vectors = [path for path, shape in self._shapes.items() if 1 < math.prod(shape) == max(shape, default=0)]
        for path in sorted(filter(is_wanted, vectors), key=lambda path: -len(os.path.commonprefix([path, first]))):
            unit = self._file.attribute_if_any(path, "units")
            found.append((self._file.values(path).ravel().astype(float), str(unit or "")))
        return [(values, unit) for values, unit in found if length in (0, len(values))]

    def _wavelengths(self, count: int) -> Wavelengths | None:
        if len(self._arrays) > 1:
            items = [{"wavelength": str(self._file.attribute_if_any(path, "wavelength"))} for path in self._arrays]
            return table_of_items(items).wavelengths or wavelengths_of_names(self._arrays, count, None)
        widths = self._lists(re.compile("fwhm|band_?width", re.I).search, count)
        lists = self._lists(is_wavelengths_name, count)
        found = (to_nanometres(centres, unit, widths[0][0] if widths else None) for centres, unit in lists)
        return next(filter(None, found), None)


def _is_numeric(array: Any) -> bool:
    kind = array.GetDataType()
    return bool(kind.GetClass() == gdal.GEDTC_NUMERIC and not gdal.DataTypeIsComplex(kind.GetNumericDataType()))
