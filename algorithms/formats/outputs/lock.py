"""A lock between runs, in this process or another, which the system lets go of even if a run is killed."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ...errors import HyperSiftError, write_error

LOCK = "lock"
_ATTEMPTS = 5

if sys.platform == "win32":
    import msvcrt

    def _take(file: IO[bytes]) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

    def _release(file: IO[bytes]) -> None:
        """Let go of the lock, and delete its file.

        Windows deletes no file that is open, so the lock's file stays if another run has just opened it.
        """
        file.close()
        os.unlink(file.name)
else:
    import fcntl

    def _take(file: IO[bytes]) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(file: IO[bytes]) -> None:
        """Let go of the lock, and delete its file.

        The file goes while it is still held, so that it cannot go from under another run.
        """
        with file:
            os.unlink(file.name)


@contextmanager
def locked(folder: Path, subject: Path, if_taken: str) -> Iterator[None]:
    """Make `folder` and hold it for this run, or tell the user `if_taken`. It is removed afterwards if it is empty.

    `subject` is what the user is told cannot be written, if the folder cannot be made.
    """
    try:
        file = _acquired(folder, if_taken)
    except OSError as error:
        with suppress(OSError):
            folder.rmdir()
        raise write_error(subject, error) from None
    try:
        yield
    finally:
        with suppress(OSError):
            _release(file)
            folder.rmdir()


def _acquired(folder: Path, if_taken: str) -> IO[bytes]:
    """Return the lock's file, held. A run that is just ending may remove it at any step, and then it is made again."""
    for _ in range(_ATTEMPTS):
        folder.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            file = open(folder / LOCK, "ab")  # noqa: SIM115 - it stays open for as long as it is held
            try:
                _take(file)
            except (BlockingIOError, PermissionError):
                file.close()
                break
            except OSError:
                return file  # Some network drives have no locks, and are still worth writing to.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(file.fileno()), os.stat(file.name)):
                    return file
            file.close()
    raise HyperSiftError(if_taken)
