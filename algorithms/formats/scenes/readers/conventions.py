"""The CF conventions of netCDF, which many HDF5 files follow too: packing, missing values and coordinates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ....errors import HyperSiftError
from ...geo.gdal_access import spatial_reference, with_code
from ...geo.grid import Grid
from ..band_metadata import set_packing
from ..source import BandTable
from .container import Container

_EVEN = 0.05  # Of a pixel. Coordinates that stray further are not a grid.


class Packing:
    """Puts the arrays' scale and fill value in the table, and masks their other missing values."""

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
    """The grid of an array's row and column axes, and whether its rows must be turned to put north up."""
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
    if not all(names):
        stated = said("GeoTransform", "geotransform")
        transform = tuple(map(float, stated.split() if isinstance(stated, str) else stated))
        return Grid(width, height, transform if len(transform) == 6 else None, crs), False
    down, across = (file.values(name).astype(float) for name in names)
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
    if not crs and not unit and _step(down) == _step(across) == 1 and down[0] in (0, 1):
        return Grid(width, height), False  # They only count the pixels.
    if unit == "km" and crs and spatial_reference(crs).GetLinearUnits() == 1:
        down, across = 1000 * down, 1000 * across
    step_x, step_y = _step(across), abs(_step(down))
    transform = (float(across[0] - step_x / 2), step_x, 0.0, float(down.max() + step_y / 2), 0.0, -step_y)
    return Grid(width, height, transform, crs), _step(down) > 0


def _step(values: np.ndarray) -> float:
    return float(values[-1] - values[0]) / (len(values) - 1)


def _coordinate_of(dimension: Any) -> str:
    variable = dimension.GetIndexingVariable()
    return str(variable.GetFullName()) if variable else ""


def _crs(definition: object) -> str:
    """Only WKT and codes: GDAL would take any other text for a file or an address to fetch."""
    with suppress(HyperSiftError):
        if re.match(r"\s*([A-Z_]+\[|EPSG:\d+$|\+proj)", str(definition), re.I):
            return str(spatial_reference(str(definition)).ExportToWkt())
    return ""


def _crs_by_gdal(array: Any) -> str:
    reference = array.GetSpatialRef()
    return with_code(reference.ExportToWkt()) if reference else ""
