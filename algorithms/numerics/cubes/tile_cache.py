"""A cache of images that are dear to make: in memory while they fit, and in a scratch file after that."""

from __future__ import annotations

import os
import shutil
import tempfile
import threading
import weakref
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Callable, NamedTuple

import numpy as np

from .blocks import Block, Cube, Window

_FREE_DISK = 0.5  # The share of it that may be taken. Tiles that find no room are made again when needed.


class _OnDisk(NamedTuple):
    """This says where a tile lies in the scratch file.

    It is stored row after row, each with its other axes in the order in which they lay in memory.
    """

    start: int
    axes: tuple[int, int, int]
    row_shape: tuple[int, ...]
    dtype: np.dtype


class CachedImage:
    """This image caches its tiles as they are made.

    `make` gives any of `tiles` as rows x columns x bands. Any window can then be read, from any thread.
    """

    def __init__(self, tiles: Sequence[Window], make: Callable[[Window], np.ndarray], most_bytes: int) -> None:
        self._make, self._room = make, most_bytes
        self._locks = {tile: threading.Lock() for tile in tiles}
        self._edges = np.array([(*tile[:2], tile.row + tile.height, tile.column + tile.width) for tile in tiles]).T
        self._tiles, self._file_lock = list(tiles), threading.Lock()
        self._cached: dict[Window, np.ndarray | _OnDisk] = {}

    def read(self, window: Window) -> np.ndarray:
        """Return a window's values, which must never be written to."""
        top, left, bottom, right = self._edges
        meets = (top < window.row + window.height) & (bottom > window.row)
        meets &= (left < window.column + window.width) & (right > window.column)
        waiting, image = deque(self._tiles[index] for index in np.flatnonzero(meets)), None
        while waiting:
            # While another thread makes one tile, this one makes the next.
            tile = next((each for each in waiting if not self._locks[each].locked()), waiting[0])
            waiting.remove(tile)
            shared = tile.overlap(window) or tile
            part = self._part(tile, shared.within(tile))
            if shared == window:
                return part
            image = np.empty_like(part, shape=(*window[2:], part.shape[2])) if image is None else image
            image[shared.within(window).slices] = part
        return np.asarray(image)

    def _part(self, tile: Window, part: Window) -> np.ndarray:
        with self._locks[tile]:
            if tile not in self._cached:
                return self._store(tile, self._make(tile))[part.slices]
        cached = self._cached[tile]
        if not isinstance(cached, _OnDisk):
            return cached[part.slices]
        if cached.axes == (0, 1, 2) and part.width < tile.width / 2:
            return self._narrow_part(cached, part)
        rows = np.empty((part.height, *cached.row_shape), cached.dtype)
        with self._file_lock:
            self._file.seek(cached.start + part.row * rows[0].nbytes)
            self._file.readinto(rows.view(np.uint8).data)
        return rows.transpose(cached.axes)[:, part.slices[1]]

    def _narrow_part(self, cached: _OnDisk, part: Window) -> np.ndarray:
        rows = np.empty((*part[2:], cached.row_shape[1]), cached.dtype)
        with self._file_lock:
            for number, row in enumerate(rows, part.row):
                self._file.seek(cached.start + (number * cached.row_shape[0] + part.column) * row[0].nbytes)
                self._file.readinto(row.view(np.uint8).data)
        return rows

    def _store(self, tile: Window, image: np.ndarray) -> np.ndarray:
        with self._file_lock, suppress(OSError):
            self._room -= image.nbytes
            if self._room >= 0:
                self._cached[tile] = image
            elif (start := self._file.seek(0, os.SEEK_END)) < self._disk_room:
                axes = (0, 2, 1) if image.strides[2] > image.itemsize else (0, 1, 2)
                rows = image.transpose(axes)
                self._file.writelines(np.ascontiguousarray(row).view(np.uint8).data for row in rows)
                self._file.flush()
                self._cached[tile] = _OnDisk(start, axes, rows.shape[1:], image.dtype)
        return image

    @cached_property
    def _disk_room(self) -> float:
        return _FREE_DISK * shutil.disk_usage(tempfile.gettempdir()).free

    @cached_property
    def _file(self) -> Any:
        file = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the image
        weakref.finalize(self, file.close)
        return file


class CachedCube(Cube):
    """This cube caches its blocks as they are made.

    `make` gives the block of any window of `layout`, and is asked for each of its own windows once.
    """

    def __init__(self, layout: Cube, make: Callable[[Window], Block], most_bytes: int) -> None:
        super().__init__(layout.shape, layout.budget, layout.tile)
        self._most_pixels, self._valid = layout.most_pixels, np.zeros(layout.shape[:2], bool)
        valid = self._valid

        def values(window: Window) -> np.ndarray:
            block = make(window)
            valid[window.slices] = block.valid
            return block.values

        self._values = CachedImage(layout.windows(), values, most_bytes)

    @property
    def most_pixels(self) -> int:
        return self._most_pixels

    def read(self, window: Window) -> Block:
        return Block(window, self._values.read(window), self._valid[window.slices])
