"""Arrays that grow with the scene: in memory while they fit, else in a scratch file."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from typing import IO

import numpy as np


class Spool:
    """Arrays kept in the order given, to be read back any number of times."""

    def __init__(self, most_bytes: int) -> None:
        self._room = most_bytes
        self._kept: list[np.ndarray] = []
        self._spilled = 0
        self._file: IO[bytes] | None = None

    def append(self, array: np.ndarray) -> None:
        self._room -= array.nbytes
        if self._room >= 0:
            self._kept.append(array)
            return
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115 - lives until close()
        np.save(self._file, array)
        self._spilled += 1

    def __iter__(self) -> Iterator[np.ndarray]:
        yield from self._kept
        if self._file:
            self._file.seek(0)
            for _ in range(self._spilled):
                yield np.load(self._file)

    def close(self) -> None:
        self._kept.clear()
        if self._file:
            self._file.close()
