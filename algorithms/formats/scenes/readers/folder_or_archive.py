"""A product in the folder, zip or tar in which it came. An archive is unpacked to a temporary folder for the run."""

from __future__ import annotations

import gzip
import os
import re
import shutil
import tarfile
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np

from .... import limits
from ....errors import HyperSiftError
from ....feedback import listed
from ....numerics.cubes.blocks import Window
from ...text.envi_header import header_beside
from ..file_patterns import band_files, scenes_among
from ..source import Source
from .scene_file import SceneFile

ARCHIVE_ERRORS = (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_MOST_NESTED = 4
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
# Of several rasters, the scene is the one that each of these marks in turn leaves.
_PREFERRED_NAMES = (r"\.vrt$", r"SPECTRAL_IMAGE|r(e)?fl", r"_RAD_|rdn", r"SPECTRAL_IMAGE_SWIR")


def recognises(file: SceneFile) -> bool:
    if os.path.isdir(file.path):
        names = os.listdir(file.path)
        return not file.driver and not 0 < len(scenes_among(names)) <= len(band_files(names))
    is_compressed_envi = header_beside(Path(file.path)) is not None
    return (
        file.head.startswith(_ZIP)
        or file.head[257:262] == b"ustar"
        or file.head.startswith(_GZIP)
        and not is_compressed_envi
    )


def read(file: SceneFile) -> Source:
    if len(file.within) > _MOST_NESTED:
        raise HyperSiftError(f"{Path(file.path).name} lies in too many archives. Unpack them.")
    if os.path.isdir(file.path):
        return _scene_in(file.path, file)
    folder = tempfile.mkdtemp(prefix="hypersift")
    try:
        _unpack(file.path, folder)
        source = _scene_in(folder, file)
    except HyperSiftError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise HyperSiftError(str(error).replace(folder, file.path)) from None
    weakref.finalize(source, shutil.rmtree, folder, ignore_errors=True)
    source.bands.notes.append(
        f"{Path(source.path).name.replace(Path(folder).name, 'It')} was read from {Path(file.path).name}."
    )
    return _ArchivedSource(source, file.path)


class _ArchivedSource(Source):
    """This presents an unpacked source under its archive's name."""

    def __init__(self, source: Source, path: str) -> None:
        self._source, self.path, self.files = source, path, [path]
        for name in (
            "grid",
            "bands",
            "tile",
            "dtype",
            "origin",
            "side_files",
            "chunk",
            "map_grid",
            "flags",
            "is_by_pixel",
        ):
            setattr(self, name, getattr(source, name))
        self.is_drawn_by_qgis = source.is_drawn_by_qgis and path.lower().endswith(".zip") and len(source.files) == 1

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        return self._source.read(window, bands)

    def close(self) -> None:
        self._source.close()


def _scene_in(folder: str, file: SceneFile) -> Source:
    if file.member:
        if not os.path.exists(path := os.path.join(folder, _safe(file.member))):
            raise HyperSiftError(f"{file.path} does not hold {file.member}. Check the name.")
        return file.open_source(f'HDF5:"{path}":{file.part}' if file.part else path, file.wavelengths, file.within)
    scenes = _scenes_under(folder)
    for mark in _PREFERRED_NAMES:
        scenes = [path for path in scenes if re.search(mark, Path(path).name, re.I)] or scenes
    if len(scenes) != 1:
        names = [os.path.relpath(path, folder) for path in scenes]
        held = f"{len(scenes)} scenes: {listed(names)}" if scenes else "no raster"
        cure = "Choose the scene's own file" if folder == file.path else "Unpack it, and choose the scene"
        raise HyperSiftError(f"{file.path} holds {held}. {cure}.")
    return file.open_source(scenes[0], file.wavelengths, file.within)


def _scenes_under(top: str) -> list[str]:
    """Return the paths of the scenes at any depth. A folder whose rasters are the bands of one scene stands for it."""
    scenes, count = [], 0
    for folder, folders, names in os.walk(top):
        folders[:] = sorted(name for name in folders if name != "__MACOSX")
        limits.FILES.check(count := count + len(names), top)
        found = scenes_among(names)
        is_stack = 1 < len(found) <= len(band_files(names))
        scenes += [folder] if is_stack else [os.path.join(folder, name) for name in found]
    return scenes


def _unpack(path: str, folder: str) -> None:
    room = shutil.disk_usage(folder).free
    try:
        with closing(archive_members(path)) as members:
            for count, (name, size, content) in enumerate(members, 1):
                limits.FILES.check(count, path)
                if (room := room - size) < 0:
                    raise HyperSiftError(
                        f"{path} needs more room in the temporary folder than there is. Free some space, or unpack it "
                        "elsewhere."
                    )
                (target := Path(folder, _safe(name))).parent.mkdir(parents=True, exist_ok=True)
                with content, open(target, "wb") as file:
                    shutil.copyfileobj(content, file, limits.MEGABYTE)
    except ARCHIVE_ERRORS as error:
        cure = "Free some space in the temporary folder" if "space" in str(error) else "Download it again"
        raise HyperSiftError(f"{path} cannot be unpacked ({error}). {cure}.") from None


def archive_members(path: str) -> Any:
    """Return a generator of each plain file's name, size and content. A lone gzipped file does not know its size."""

    def of_zip() -> Iterator[tuple[str, int, IO[bytes]]]:
        with zipfile.ZipFile(path) as archive:
            limits.FILES.check(len(archive.infolist()), path)
            yield from (
                (each.filename, each.file_size, archive.open(each)) for each in archive.infolist() if not each.is_dir()
            )

    def of_tar() -> Iterator[tuple[str, int, IO[bytes] | None]]:
        with tarfile.open(path) as archive:
            yield from ((each.name, each.size, archive.extractfile(each)) for each in archive if each.isfile())

    def of_gzip() -> Iterator[tuple[str, int, gzip.GzipFile]]:
        yield Path(path).stem, os.path.getsize(path), gzip.GzipFile(path)

    with open(path, "rb") as file:
        is_zip = file.read(len(_ZIP)) == _ZIP
    return of_zip() if is_zip else of_tar() if tarfile.is_tarfile(path) else of_gzip()


def _safe(name: str) -> str:
    """Return a member's name without anything that could lead out of the folder."""
    parts = PurePosixPath(name.replace("\\", "/").replace(":", "_")).parts
    return os.path.join(".", *(part for part in parts if part.strip("/.")))
