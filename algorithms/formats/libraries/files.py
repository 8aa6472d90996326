"""Files in a folder or a zip, read the same way."""

from __future__ import annotations

import os
import posixpath
import zipfile
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ... import limits
from ...errors import HyperSiftError
from ..paths import FolderNames
from ..text.encodings import decode, split_lines

_HEAD_BYTES = 4096


class Store:
    """A store gives access to files by POSIX paths."""

    def __init__(self) -> None:
        self.cache: dict[Any, Any] = {}  # For what readers share between files.
        self.consulted: list[str] = []  # Files found beside those that were given.

    def read(self, path: str, count: int) -> bytes:
        raise NotImplementedError

    def size(self, path: str) -> int:
        raise NotImplementedError

    def names_in(self, folder: str) -> list[str]:
        raise NotImplementedError

    def gdal_path(self, path: str) -> str:
        raise NotImplementedError


class Disk(Store):
    def read(self, path: str, count: int) -> bytes:
        try:
            with open(path, "rb") as file:
                return file.read(count)
        except OSError as error:
            raise HyperSiftError(f"it cannot be read ({error.strerror}). Check the path and its permissions.") from None

    def size(self, path: str) -> int:
        return os.path.getsize(path)

    def names_in(self, folder: str) -> list[str]:
        try:
            return sorted(entry.name for entry in os.scandir(folder) if entry.is_file())
        except OSError:
            return []

    def gdal_path(self, path: str) -> str:
        return path


class Archive(Store):
    """An archive is a zip whose files are read in place."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        try:
            self._zip = zipfile.ZipFile(path)
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
            raise HyperSiftError(f"{path} is a damaged or incomplete zip ({error}). Download it again.") from None
        self.members = {
            item.filename.replace("\\", "/"): item for item in self._zip.infolist() if not item.filename.endswith("/")
        }
        limits.FILES.check(len(self.members), str(path))
        limits.UNPACKED_SIZE.check(sum(item.file_size for item in self.members.values()) / limits.MEGABYTE, str(path))

    def read(self, path: str, count: int) -> bytes:
        try:
            with self._zip.open(self.members[path]) as file:
                return file.read(count)
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
            raise HyperSiftError(
                f"it cannot be unpacked ({error}). Download the zip again, or unpack it yourself."
            ) from None

    def size(self, path: str) -> int:
        return self.members[path].file_size

    def names_in(self, folder: str) -> list[str]:
        return sorted(posixpath.basename(path) for path in self.members if posixpath.dirname(path) == folder)

    def gdal_path(self, path: str) -> str:
        return f"/vsizip/{{{self._path}}}/{path}"


@dataclass(frozen=True)
class File:
    """This is one file of a store, on disk or in a zip."""

    store: Store
    path: str

    @staticmethod
    def on_disk(path: str | Path, store: Store | None = None) -> File:
        return File(store or Disk(), Path(path).absolute().as_posix())

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)

    @property
    def stem(self) -> str:
        return posixpath.splitext(self.name)[0]

    @property
    def folder(self) -> str:
        return posixpath.dirname(self.path)

    @cached_property
    def head(self) -> bytes:
        return self.store.read(self.path, _HEAD_BYTES)

    @cached_property
    def head_text(self) -> str:
        return "\n".join(split_lines(decode(self.head))).lstrip()

    def bytes(self) -> bytes:
        size = self.store.size(self.path)
        limits.FILE_SIZE.check(size / limits.MEGABYTE, "it")
        return self.store.read(self.path, size + 1)

    def lines(self) -> list[str]:
        return split_lines(decode(self.bytes()))

    def names_in(self, folder: str) -> dict[str, None]:
        """Return the files of a folder of the same store, in order and quick to search."""
        if ("names", folder) not in self.store.cache:
            self.store.cache["names", folder] = dict.fromkeys(self.store.names_in(folder))
        return self.store.cache["names", folder]

    def beside(self, *names: str) -> File | None:
        """Return the first of these that exists in the same folder, in any letter case."""
        if ("any case", self.folder) not in self.store.cache:
            self.store.cache["any case", self.folder] = FolderNames(self.names_in(self.folder))
        if (found := self.store.cache["any case", self.folder].first_of(names)) is None:
            return None
        self.store.consulted.append(posixpath.join(self.folder, found))
        return File(self.store, self.store.consulted[-1])


def files_under(folder: Path) -> list[File]:
    store, files = Disk(), []
    for parent, folders, names in os.walk(folder):
        folders.sort()
        files += [File.on_disk(path, store) for name in sorted(names) if (path := Path(parent, name)).is_file()]
        limits.FILES.check(len(files), str(folder))
    return files
