"""Blocks that are dear to make, made once: kept in memory while they fit, and in a scratch file after that."""

from __future__ import annotations

import os
import shutil
import tempfile
import threading
import weakref
from contextlib import suppress
from functools import cached_property
from typing import Any, Callable

import numpy as np

from .blocks import Block, Cube, Window, joined

_FREE_DISK = 0.5  # The share of it that may be taken. Blocks that find no room are made again when needed.


class KeptCube(Cube):
    """`make` gives the block of any window of `layout`, and is asked for each of its own windows once."""

    def __init__(self, layout: Cube, make: Callable[[Window], Block], most_bytes: int) -> None:
        super().__init__(layout.shape, layout.budget, layout.tile)
        self._layout, self._make, self._room = layout, make, most_bytes
        self._locks = {window: threading.Lock() for window in layout.windows()}
        self._kept: dict[Window, Block | int] = {}
        self._file_lock = threading.Lock()

    @property
    def most_pixels(self) -> int:
        return self._layout.most_pixels

    def read(self, window: Window) -> Block:
        parts = [self._rows(own, shared) for own in self._locks if (shared := own.overlap(window))]
        return parts[0] if parts[0].window == window else joined(parts, window)

    def _rows(self, own: Window, wanted: Window) -> Block:
        """At least those rows of one of its own windows."""
        with self._locks[own]:
            if own not in self._kept:
                return self._keep(self._make(own))
        kept = self._kept[own]
        if isinstance(kept, Block):
            return kept
        values = np.empty((wanted.height, own.width, self.shape[2]), np.float32)
        valid, skipped = np.empty(own[2:], bool), wanted.row - own.row
        with self._file_lock:
            self._file.seek(kept)
            self._file.readinto(valid.data)
            self._file.seek(skipped * values[0].nbytes, os.SEEK_CUR)
            self._file.readinto(values.data)
        return Block(own._replace(row=wanted.row, height=wanted.height), values, valid[skipped:][: wanted.height])

    def _keep(self, block: Block) -> Block:
        with self._file_lock, suppress(OSError):
            self._room -= block.values.nbytes
            if self._room >= 0:
                self._kept[block.window] = block
            elif (start := self._file.seek(0, os.SEEK_END)) < self._disk_room:
                self._file.write(np.ascontiguousarray(block.valid).data)
                self._file.write(np.ascontiguousarray(block.values, np.float32).data)
                self._file.flush()
                self._kept[block.window] = start
        return block

    @cached_property
    def _disk_room(self) -> float:
        return _FREE_DISK * shutil.disk_usage(tempfile.gettempdir()).free

    @cached_property
    def _file(self) -> Any:
        file = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the cube
        weakref.finalize(self, file.close)
        return file
