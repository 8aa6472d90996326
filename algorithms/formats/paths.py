"""Files compared by what they are, and not by how their paths are spelled."""

from __future__ import annotations

import filecmp
import glob
import hashlib
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

_SAMPLES, _SAMPLE_BYTES = 64, 2**16


def file_identity(path: str | Path) -> object:
    """Return a value that is equal for all paths to one file or folder, whatever their case, links or drive letter."""
    with suppress(OSError, ValueError):
        status = os.stat(path)
        if status.st_ino:  # Some network drives number no files.
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def is_same_file(first: str | Path, second: str | Path) -> bool:
    """Return whether both paths lead to one file, or would if it existed."""
    return file_identity(first) == file_identity(second)


def scene_stem(path: str | Path) -> str:
    """Return a scene's name without its ending. QGIS would take a file named after "x.tar" for an archive."""
    return re.sub(r"\.(tar|zip)$", "", Path(path).stem, flags=re.I)


def has_same_content(first: str | Path, second: str | Path) -> bool:
    """Return whether both are files with the same bytes."""
    with suppress(OSError):
        return filecmp.cmp(first, second, shallow=False)
    return False


def checksum(path: Path) -> list | None:
    """Return a file's size and the digest of all of it, or None if it cannot be read."""
    digest = hashlib.sha256()
    with suppress(OSError), open(path, "rb") as file:
        while part := file.read(_SAMPLES * _SAMPLE_BYTES):
            digest.update(part)
        return [file.tell(), digest.hexdigest()]
    return None


def fingerprint(path: str | Path) -> str:
    """Return a digest of a file's size and of 4 MB spread over it, or an empty text if it cannot be read."""
    with suppress(OSError), open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        digest, last = hashlib.sha256(str(size).encode()), max(size - _SAMPLE_BYTES, 0)
        for start in [*range(0, last, max(last // _SAMPLES, _SAMPLE_BYTES)), last]:
            file.seek(start)
            digest.update(file.read(_SAMPLE_BYTES))
        return digest.hexdigest()
    return ""


def matches_of(pattern: str) -> list[str]:
    """Return the paths that match. A folder that exists stands for itself, even if it is called `flight[1]`."""
    folder = next((parent for parent in Path(pattern).parents if os.path.isdir(parent)), None)
    if folder is None:
        return []
    return sorted(glob.glob(os.path.join(glob.escape(str(folder)), Path(pattern).relative_to(folder)), recursive=True))


class FolderNames:
    """These are the names of a folder's files, to be looked up as Windows would."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = set(names)
        self._folded = {name.casefold(): name for name in sorted(self._exact)}

    def first_of(self, wanted: Sequence[str]) -> str | None:
        """Return the first wanted name as the folder spells it. One that is spelled exactly so is preferred."""
        exact = (name for name in wanted if name in self._exact)
        return next(chain(exact, filter(None, (self._folded.get(name.casefold()) for name in wanted))), None)
