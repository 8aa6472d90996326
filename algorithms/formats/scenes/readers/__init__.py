"""Scene formats, one module each, with `recognises(file)` and `read(file)`, which returns a Source."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing

from ....registry import listed_modules
from ..metadata_precedence import ResolvedSource
from ..request import SceneRequest
from ..source import Source
from .scene_file import SceneFile

# The first to recognise a file reads it, so the raster, which takes whatever GDAL opens, comes last.
READERS = listed_modules(
    __name__,
    "emit",
    "prisma",
    "neon",
    "tanager",
    "pace",
    "hyperion_l1r",
    "netcdf_hdf5",
    "numpy_matlab",
    "folder_or_archive",
    "band_stack",
    "envi",
    "pds_isis",
    "vrt",
    "raster",
)


def open_source(name: str, wavelengths: str = "", within: Sequence[str] = ()) -> Source:
    """Open a scene with the first reader that recognises it.

    `name` is a file, its header, or a part of it as GDAL names those. `SceneFile` explains the other parameters.
    """
    with closing(SceneFile(name, wavelengths, within, open_source)) as file:
        source: Source = next(reader for reader in READERS if reader.recognises(file)).read(file)
    return source


def open_resolved(request: SceneRequest) -> ResolvedSource:
    """Open the raster, and resolve its metadata by the order of precedence."""
    source = open_source(request.path, request.wavelengths)
    try:
        return ResolvedSource(source, request)
    except BaseException:
        source.close()
        raise
