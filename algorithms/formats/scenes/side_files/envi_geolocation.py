"""The ENVI files that place a swath of AVIRIS or EMIT: LOC and IGM by each pixel's place, GLT by a table."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...geo.gdal_access import spatial_reference
from ...geo.geolocation import grid_by_geolocation, grid_by_points, grid_by_table
from ...geo.grid import Grid
from ...geo.swath import Geolocation
from ...text.envi_header import EnviHeader, header_beside
from ..envi_map import grid_of_header
from ..raw_layout import RawLayout
from ..source import BandTable, Source, StatedMetadata

_KINDS = ("glt", "loc", "igm")
_OF_ANY_FILE = {"", "img", "dat", "bil", "bsq", "bip", "rdn", "ort", "l1b", "l1"}


def candidates(image: Path) -> list[Path]:
    """Return the GLT, LOC and IGM files that may belong to the image.

    Their names have the image's first word, and no other word that its name lacks.
    """
    words = _words(image.name)

    def kind_of(name: str) -> str:
        own = _words(name)
        kinds = set(own) - set(words) - _OF_ANY_FILE
        return kinds.pop() if own[0] == words[0] and len(kinds) == 1 else ""

    names = os.listdir(image.parent) if header_beside(image) else []
    return [
        image.with_name(name)
        for kind in _KINDS
        for name in sorted(names)
        if kind in name.lower() and kind_of(name) == kind
    ]


def read(path: Path, source: Source) -> StatedMetadata | None:
    """Put the source on its map by this file, if it fits and no earlier one has, and return a note of the outcome."""
    beside, shape = header_beside(path), (source.grid.height, source.grid.width)
    if source.grid.is_placed or source.map_grid or beside is None:
        return None
    table = BandTable(source.bands.count)
    with suppress(HyperSiftError):
        header = EnviHeader.read(beside)
        layout = RawLayout.of(str(path), header)
        if layout.count in (2, 3):
            planes = layout.read(Window(0, 0, layout.height, layout.width), np.arange(2))
            if "glt" in _words(path.name):
                stated = grid_of_header(header, layout.width, layout.height, table)
                source.map_grid = grid_by_table(stated, planes[..., 1], planes[..., 0], shape)
            elif planes.shape[:2] == shape:
                source.map_grid = _by_places(planes.astype(float), header)
    if source.map_grid:
        table.notes.append(f"{path.name} places it.")
    else:
        table.warnings.append(f"{path.name} does not fit it, or names no coordinate system on Earth, and was not used.")
    return StatedMetadata(path.name, table)


def _by_places(planes: np.ndarray, header: EnviHeader) -> Grid | None:
    names, text = header.get("band names", "").lower(), " ".join(header.values())
    if "radius" in names:  # As for the Moon.
        return None
    if abs(np.median(planes[planes > -9999])) <= 360:
        return grid_by_geolocation(Geolocation(*np.moveaxis(planes, 2, 0)[:: -1 if names.startswith("lat") else 1]))
    zone = re.search(r"UTM\W+zone\W*(\d+)\W*(N|S)", text, re.I)
    if zone is None:
        return None
    crs = spatial_reference(f"EPSG:{(32600 if zone[2].upper() == 'N' else 32700) + int(zone[1])}").ExportToWkt()
    return grid_by_points(np.where(planes > 0, planes, np.nan), crs)


def _words(name: str) -> list[str]:
    return re.split(r"[_.]", name.lower())
