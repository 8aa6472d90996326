"""Scene formats, one module each, with `recognises(file)` and `read(file)`, which returns a Source."""

from __future__ import annotations

from contextlib import closing

from ....registry import listed_modules
from ..source import Source
from .file import SceneFile

# The first to recognise a file reads it, so the raster, which takes whatever GDAL opens, comes last.
READERS = listed_modules(
    __name__,
    "emit",
    "prisma",
    "neon",
    "tanager",
    "enmap",
    "envi",
    "raster",
)


def open_source(name: str) -> Source:
    """`name` is a file, its header, or one of its subdatasets."""
    with closing(SceneFile(name)) as file:
        source: Source = next(reader for reader in READERS if reader.recognises(file)).read(file)
    return source
