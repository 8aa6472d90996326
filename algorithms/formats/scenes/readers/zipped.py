"""A product in the zip in which it came. It is unpacked to a temporary folder, where any reader can take it."""

from __future__ import annotations

import posixpath
import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np

from .... import limits
from ....errors import HyperSiftError
from ....feedback import listed
from ....numerics.cubes.blocks import Window
from ..finding import scenes_among
from ..source import Source
from .file import SceneFile

_MOST_NESTED = 3


def recognises(file: SceneFile) -> bool:
    return file.head.startswith(b"PK\x03\x04")


def read(file: SceneFile) -> Source:
    from . import open_source  # Its content is read as any scene is, so the import is circular.

    if len(file.within) > _MOST_NESTED:
        raise HyperSiftError(f"{Path(file.path).name} lies in too many zips. Unpack them.")
    folder = tempfile.mkdtemp(prefix="hypersift")
    try:
        source = open_source(_unpacked(file, folder), file.wavelengths, file.within)
    except HyperSiftError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise HyperSiftError(str(error).replace(folder, file.path)) from None
    weakref.finalize(source, shutil.rmtree, folder, ignore_errors=True)
    source.bands.notes.append(f"{Path(source.path).name} was read from {Path(file.path).name}.")
    return _InZip(source, file.path)


class _InZip(Source):
    """The source under the zip's name."""

    def __init__(self, source: Source, path: str) -> None:
        self._source, self.path, self.files = source, path, [path]
        self.grid, self.bands, self.tile, self.dtype = source.grid, source.bands, source.tile, source.dtype
        self.origin, self.side_files, self.chunk = source.origin, source.side_files, source.chunk
        self.is_drawn_by_qgis = source.is_drawn_by_qgis

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        return self._source.read(window, bands)

    def close(self) -> None:
        self._source.close()


def _unpacked(file: SceneFile, folder: str) -> str:
    """The path of the scene."""
    try:
        with zipfile.ZipFile(file.path) as archive:
            members = [item for item in archive.infolist() if not item.is_dir() and "__MACOSX" not in item.filename]
            limits.FILES.check(len(members), file.path)
            name = file.part or _the_scene([item.filename for item in members], file.path)
            size = sum(item.file_size for item in members)
            if size > shutil.disk_usage(folder).free:
                raise HyperSiftError(
                    f"{file.path} needs {size / limits.MEGABYTE:,.0f} MB in the temporary folder to be read. "
                    "Free some space, or unpack it elsewhere."
                )
            return {item.filename: archive.extract(item, folder) for item in members}[name]
    except KeyError:
        raise HyperSiftError(f"{file.path} does not hold {file.part}. Check the name.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise HyperSiftError(f"{file.path} cannot be unpacked ({error}). Download it again.") from None


def _the_scene(paths: list[str], archive: str) -> str:
    folders = defaultdict(list)
    for path in paths:
        folders[posixpath.dirname(path)].append(posixpath.basename(path))
    scenes = [posixpath.join(folder, name) for folder, names in folders.items() for name in scenes_among(names)]
    for mark in (r"\.vrt$", r"SPECTRAL_IMAGE|r(e)?fl"):
        scenes = [path for path in scenes if re.search(mark, posixpath.basename(path), re.I)] or scenes
    if len(scenes) != 1:
        held = f"{len(scenes)} rasters: {listed(scenes)}" if scenes else "no raster"
        raise HyperSiftError(f"{archive} holds {held}. Unpack it, and choose the scene.")
    return scenes[0]
