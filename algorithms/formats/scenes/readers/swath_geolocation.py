"""What places a swath in a netCDF or HDF5 file: a lookup table, or a longitude and latitude for each pixel."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence

import numpy as np

from ...geo.geolocation import grid_by_geolocation, grid_by_table
from ...geo.grid import Grid
from ...geo.swath import Geolocation
from ..source import BandTable
from .cf_conventions import map_grid
from .container import Container

UNPLACED = (
    "It is a swath, and has neither a lookup table nor a longitude and latitude for each pixel that would place it. "
    "Results are in its own lines and samples, with no coordinates. Use the product as it was delivered."
)
_TABLES = (r"/glt_y$|(lookup_table|/glt)/lines?$", r"/glt_x$|(lookup_table|/glt)/samples?$")
_DEGREES = (r"/(\w+_)?lon(g|gitudes?|s)?(_\w+)?$", r"/(\w+_)?lat(itudes?|s)?(_\w+)?$")
_DEGREE_UNITS = (r"^degrees?[_ ]?e(ast)?$", r"^degrees?[_ ]?n(orth)?$")
_SWATH_AXIS = re.compile(r"track|scan|number_of_lines|pixels_per_line", re.I)


def swath_grid(
    files: Sequence[Container], cube: str, shape: tuple[int, int], table: BandTable, turned: bool = False
) -> Grid | None:
    """Return the map of the swath `cube`, by the first of the files that can place it. Else warn, and return None.

    If it is `turned`, the files have its samples on their first axis.
    """
    for file in files:
        degrees, grid = degrees_in(file, cube, shape, turned), None
        if paths := _pair(file, _TABLES, cube):
            stated, is_flipped = map_grid(file, paths[0], (0, 1), BandTable(0))
            lines, samples = (
                file.values(path).reshape(file.shape(path)[-2:])[:: -1 if is_flipped else 1] for path in paths
            )
            grid = grid_by_table(stated, lines, samples, shape, degrees)
        if grid := grid or (grid_by_geolocation(degrees) if degrees else None):
            return grid
    table.warnings.append(UNPLACED)
    return None


def is_swath(file: Container, cube: str, axes: Sequence[int], stated: Grid) -> bool:
    """Return whether a cube is in the sensor's own lines and samples. `stated` is the grid that its file gives it."""
    dimensions = file.ask(cube, lambda array: [array.GetDimensions()[axis] for axis in axes])
    if stated.is_placed and all(
        each.GetIndexingVariable() and not _SWATH_AXIS.search(each.GetName()) for each in dimensions
    ):
        return False
    shape, table = (stated.height, stated.width), _pair(file, _TABLES, cube)
    maps = {each.GetName(): each.GetSize() for each in file.find("").GetDimensions() or ()}
    if any(_SWATH_AXIS.search(each.GetName()) for each in dimensions) or table and file.shape(table[0]) != shape:
        return True
    if stated.is_placed:
        return (maps.get("ortho_y", shape[0]), maps.get("ortho_x", shape[1])) != shape or _has_other_bounds(
            file, stated
        )
    return degrees_in(file, cube, shape, axes[0] > axes[1]) is not None


def degrees_in(file: Container, cube: str, shape: tuple[int, int], turned: bool = False) -> Geolocation | None:
    """Return the place of each pixel of a swath of that shape, if the file has it."""
    stored = shape[::-1] if turned else shape
    paths = _pair(file, _DEGREES, cube, stored) or _pair(file, _DEGREE_UNITS, cube, stored, by_units=True)
    arrays = [_unpacked(file, path).T if turned else _unpacked(file, path) for path in paths]
    return Geolocation(*arrays) if arrays else None


def _pair(
    file: Container, patterns: Sequence[str], cube: str, shape: tuple[int, ...] | None = None, by_units: bool = False
) -> list[str]:
    """Return the paths of two images of one shape that have these names or units, the nearest to the cube; or none."""
    paths = sorted(file.arrays(), key=lambda path: (-len(os.path.commonprefix([path, cube])), len(path)))
    images = [path for path in paths if len(sizes := file.shape(path)) > 1 and math.prod(sizes[:-2]) == 1]
    names = {path: str(file.attribute_if_any(path, "units")) if by_units else path for path in images}
    found = []
    for pattern in patterns:
        named = (path for path in images if re.search(pattern, names[path], re.I))
        if (path := next((path for path in named if shape in (None, file.shape(path)[-2:])), None)) is None:
            return []
        found.append(path)
        shape = file.shape(path)[-2:]
    return found


def _unpacked(file: Container, path: str) -> np.ndarray:
    factor, offset = (file.numbers(path, name, needed=False) for name in ("scale_factor", "add_offset"))
    stored, fill = file.values(path), file.ask(path, lambda array: array.GetNoDataValueAsDouble())
    stored = stored.reshape(stored.shape[-2:])  # It may have an axis of one time.
    values = stored * (1.0 if factor is None else factor[0]) + (0.0 if offset is None else offset[0])
    return values if fill is None else np.where(stored == fill, np.nan, values)


def _has_other_bounds(file: Container, grid: Grid) -> bool:
    """Return whether the file states latitudes, as EMIT's do, that its geotransform spans with other rows."""
    north, south = (file.numbers("", f"{end}ernmost_latitude", needed=False) for end in ("north", "south"))
    if north is None or south is None or file.attribute_if_any("", "geotransform") is None:
        return False
    return bool(abs((north[0] - south[0]) / grid.affine[5] + grid.height) > 2)
