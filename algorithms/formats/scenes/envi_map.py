"""Where an ENVI header puts its image. GDAL knows the projections, and is shown only the keys that hold them."""

from __future__ import annotations

import re
from dataclasses import replace

from ..geo.datasets import memory_folder, open_dataset
from ..geo.gdal_access import gdal, gdal_errors, spatial_reference, with_epsg_code
from ..geo.grid import Grid
from ..text.envi_header import EnviHeader
from .source import BandTable

_KEYS = ("map info", "projection info", "coordinate system string", "geo points", "rpc info")
_BLANK = "ENVI\nsamples = 1\nlines = 1\nbands = 1\ndata type = 1\n"
_BAND_S_NORTHINGS = (3_540_000, 4_440_000)


def grid_of_header(header: EnviHeader, width: int, height: int, table: BandTable) -> Grid:
    """Return the grid that the header's map info gives. What had to be guessed is added to the table's warnings."""
    entries = {key: header[key] for key in _KEYS if header.get(key)}
    if not entries:
        return Grid(width, height)
    if "map info" in entries:
        entries["map info"] = ", ".join(_with_hemisphere(header.names("map info"), table))
    text = _BLANK + "".join(
        f"{key} = {{{value}}}\n".replace(", ", ",\n" if len(value) > 5000 else ", ") for key, value in entries.items()
    )
    problem = "The header's map info cannot be read. Mend or remove it."
    with memory_folder() as folder:
        gdal.FileFromMemBuffer(f"{folder}/blank.hdr", text.encode())
        gdal.FileFromMemBuffer(f"{folder}/blank.img", bytes(2))
        with open_dataset(f"{folder}/blank.img", problem, drivers=["ENVI"]) as blank, gdal_errors(problem):
            grid = Grid.of(blank)
    if "map info" in entries and not (grid.is_placed or entries["map info"].lower().startswith("arbitrary")):
        table.warnings.append(f"{problem} The scene is taken as not georeferenced.")
    is_in_degrees = grid.control_points and not grid.crs  # Geo points are latitudes and longitudes.
    crs = spatial_reference("EPSG:4326").ExportToWkt() if is_in_degrees else with_epsg_code(grid.crs)
    return replace(grid, width=width, height=height, crs=crs)


def _with_hemisphere(fields: list[str], table: BandTable) -> list[str]:
    """Return the fields of a map info with North or South after a UTM zone.

    Some writers give UTM's latitude band, C to X, in place of North or South.
    """
    if len(fields) < 9 or not fields[0].upper().startswith("UTM"):
        return fields
    if joined := re.fullmatch(r"(\d+)\s*([A-Za-z]+)", fields[7]):
        fields = [*fields[:7], *joined.groups(), *fields[8 + (fields[8].lower() in ("north", "south")) :]]
    word = fields[8].upper()
    if len(word) == 1:
        northing = float(fields[4]) if re.fullmatch(r"\d+\.?\d*(e[-+]?\d+)?", fields[4], re.I) else 0
        is_band_s = word == "S" and _BAND_S_NORTHINGS[0] < northing < _BAND_S_NORTHINGS[1]
        fields[8] = "North" if word >= "N" and word != "S" or is_band_s else "South"
        if is_band_s:
            table.warnings.append(
                'The header\'s UTM zone has "S", which was taken for the latitude band in the northern hemisphere. '
                "If it means South, write that, or set the CRS on the layer."
            )
    return fields
