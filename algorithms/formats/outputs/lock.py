"""A lock between runs, in this process or another, which the system lets go of even if a run is killed."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ...errors import HyperSiftError

if sys.platform == "win32":
    import msvcrt

    def _take(file: IO[bytes]) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _take(file: IO[bytes]) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def locked(path: Path, if_taken: str) -> Iterator[None]:
    """Hold the file at `path`, or tell the user `if_taken`."""
    with open(path, "ab") as file:
        try:
            _take(file)
        except (BlockingIOError, PermissionError):
            raise HyperSiftError(if_taken) from None
        except OSError:
            pass  # Some network drives have no locks, and are still worth writing to.
        yield
