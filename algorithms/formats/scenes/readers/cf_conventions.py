"""The CF conventions of netCDF, which many HDF5 files follow too: packing, missing values, flags and coordinates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...geo.gdal_access import spatial_reference, with_epsg_code
from ...geo.grid import Grid
from ..band_metadata import set_packing
from ..flags import BAD, CIRRUS, CLOUD, SHADOW, Flag
from ..source import BandTable
from .container import Container

_MEANINGS = {
    "clouds?|cloudy|cldice|opaque_clouds?": CLOUD,
    "(thin_)?cirrus": CIRRUS,
    "cloud_?shadows?": SHADOW,
    "navfail": BAD,
}
_EVEN = 0.05  # Of a pixel. Coordinates that stray further are not a grid.


class Packing:
    """This puts the arrays' scale and fill value in the table, and masks their other missing values."""

    def __init__(self, file: Container, arrays: list[str], table: BandTable) -> None:
        def numbers(path: str, *names: str) -> np.ndarray | None:
            found = [name for name in file.attribute_names(path) if name.lower() in names]
            return file.numbers(path, found[0]) if found else None

        def per_band(*names: str) -> np.ndarray | None:
            found = [values for path in arrays if (values := numbers(path, *names)) is not None]
            return np.broadcast_to(np.concatenate(found), table.count) if len(found) == len(arrays) else None

        first = arrays[0]
        set_packing(table, per_band("scale_factor"), per_band("add_offset"))
        if (divisor := numbers(first, "reflectance_scale_factor")) is not None:
            table.divisor = float(divisor[0])
        names = ("_fillvalue", "missing_value", "data_ignore_value", "nodata")
        self._markers = [
            float(value) for name in names if (values := numbers(first, name)) is not None for value in values
        ]
        fill = file.ask(first, lambda array: array.GetNoDataValueAsDouble()) if file.driver == "netCDF" else None
        table.nodata = next(iter(self._markers), None) if fill is None else fill
        self._markers = [marker for marker in self._markers if marker != table.nodata and marker == marker]
        whole, least, most = (numbers(first, f"valid_{end}") for end in ("range", "min", "max"))
        self._range = (
            [-np.inf if least is None else least[0], np.inf if most is None else most[0]] if whole is None else whole
        )
        if table.gains is not None and self._range[1] <= 2:  # In reflectance, against the convention.
            self._range = [-np.inf, np.inf]

    def masked(self, values: np.ndarray) -> np.ndarray:
        if not self._markers and np.isinf(self._range).all():
            return values
        missing = np.isin(values, np.array(self._markers).astype(values.dtype))
        return np.where(missing | (values < self._range[0]) | (values > self._range[1]), np.float32("nan"), values)


def map_grid(file: Container, path: str, axes: Sequence[int], table: BandTable) -> tuple[Grid, bool]:
    """Return the grid of an array's row and column axes, and whether its rows must be turned to put north up."""
    height, width = (file.shape(path)[axis] for axis in axes)
    names = file.ask(path, lambda array: [_coordinate_of(array.GetDimensions()[axis]) for axis in axes])
    mapping = str(file.attribute_if_any(path, "grid_mapping") or "").split(":")[0]
    holders = [name for name in file.arrays() if name.rpartition("/")[2] in (mapping, "spatial_ref", "crs")] + [
        path,
        "",
    ]

    def said(*keys: str) -> Any:
        return next((value for holder in holders for key in keys if (value := file.attribute_if_any(holder, key))), "")

    crs = _crs(said("crs_wkt", "spatial_ref", "crs")) or file.ask(path, _crs_by_gdal)
    down, across = (file.values(name).astype(float) if name else np.zeros(1) for name in names)
    if (
        not all(names)
        or all(map(_places_nothing, (down, across)))
        and (said("GeoTransform", "geotransform") or not crs)
    ):
        stated = said("GeoTransform", "geotransform")
        transform = tuple(map(float, stated.split() if isinstance(stated, str) else stated))
        return Grid(width, height, transform if len(transform) == 6 else None, crs), False
    if any(
        abs(values - np.linspace(values[0], values[-1], len(values))).max() >= _EVEN * abs(_step(values))
        for values in (down, across)
    ):
        table.warnings.append(
            "Its coordinates are not evenly spaced, so it is taken as not georeferenced. Warp it to a grid."
        )
        return Grid(width, height), False
    unit = str(file.attribute_if_any(names[0], "units") or "").lower()
    if not crs and (unit.startswith("degree") or "/lat" in names[0].lower()):
        crs = _crs("EPSG:4326")
    if unit == "km" and crs and spatial_reference(crs).GetLinearUnits() == 1:
        down, across = 1000 * down, 1000 * across
    step_x, step_y = _step(across), abs(_step(down))
    transform = (float(across[0] - step_x / 2), step_x, 0.0, float(down.max() + step_y / 2), 0.0, -step_y)
    return Grid(width, height, transform, crs), _step(down) > 0


def flags_in(file: Container, cube: str, axes: Sequence[int], is_flipped: bool) -> list[Flag]:
    """Return the flags among the images of the cube's size: bits or values with `flag_meanings`, and named masks."""
    shape = tuple(file.shape(cube)[axis] for axis in sorted(axes))

    def read(path: str, bits: int | None, value: int | None, window: Window) -> np.ndarray:
        top = file.shape(cube)[axes[0]] - window.row - window.height if is_flipped else window.row
        order = 1 if axes[0] < axes[1] else -1
        codes = np.nan_to_num(file.values(path, [top, window.column][::order], list(window[2:])[::order])).astype(
            np.int64
        )
        codes = (codes if order == 1 else codes.T)[:: -1 if is_flipped else 1]
        codes = codes if bits is None else codes & bits
        return codes != 0 if value is None else codes == value

    flags = []
    for path in (path for path in file.arrays() if file.shape(path) == shape and path != cube):
        name, meanings = path.rpartition("/")[2], str(file.attribute_if_any(path, "flag_meanings") or "").split()
        masks, values = (file.numbers(path, f"flag_{kind}", needed=False) for kind in ("masks", "values"))
        if (
            not meanings
            and (kind := _kind_of(re.sub("^beta_|_?(mask|flag)$", "", name, flags=re.I)))
            and re.search("mask|flag", name, re.I)
        ):
            flags.append(Flag(kind, name, partial(read, path, None, 1)))
        for index, meaning in enumerate(meanings):
            codes = [None if each is None or index >= len(each) else int(each[index]) for each in (masks, values)]
            if (kind := _kind_of(meaning)) and codes != [None, None]:
                flags.append(Flag(kind, f"{meaning} in {name}", partial(read, path, codes[0], codes[1])))
    return flags


def _kind_of(meaning: str) -> str:
    return next((kind for pattern, kind in _MEANINGS.items() if re.fullmatch(pattern, meaning, re.I)), "")


def _places_nothing(coordinates: np.ndarray) -> bool:
    """Return whether they only count the pixels, or were never filled in, as in EMIT's files."""
    steps = np.diff(coordinates)
    return bool(not np.nan_to_num(steps).any() or coordinates[0] in (0, 1) and (steps == 1).all())


def _step(values: np.ndarray) -> float:
    return float(values[-1] - values[0]) / (len(values) - 1)


def _coordinate_of(dimension: Any) -> str:
    variable = dimension.GetIndexingVariable()
    return str(variable.GetFullName()) if variable else ""


def _crs(definition: object) -> str:
    """Return a definition as WKT, or an empty text if it is not WKT, an EPSG code or a PROJ string.

    GDAL would take any other text for a file or an address to fetch.
    """
    with suppress(HyperSiftError):
        if re.match(r"\s*([A-Z_]+\[|EPSG:\d+$|\+proj)", str(definition), re.I):
            return str(spatial_reference(str(definition)).ExportToWkt())
    return ""


def _crs_by_gdal(array: Any) -> str:
    reference = array.GetSpatialRef()
    return with_epsg_code(reference.ExportToWkt()) if reference else ""
