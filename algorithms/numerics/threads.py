"""Threads over blocks, with OpenBLAS held to one thread meanwhile: both at once are much slower."""

from __future__ import annotations

import ctypes
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Callable, TypeVar

_lock = threading.Lock()
_counts_to_restore: list[int] = []

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Generator[Result, None, None]:
    """Yield `work` of each item in order, running only a few ahead so that memory stays bounded."""
    pending: deque[Future[Result]] = deque()
    with single_threaded_blas(), ThreadPoolExecutor(threads) as pool:
        try:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


@cache
def _controls() -> tuple[Callable[[], int], Callable[[int], object]]:
    """OpenBLAS's getter and setter under any of their names; for another BLAS, a pair that does nothing."""
    library = ctypes.CDLL(import_module("numpy.linalg._umath_linalg").__file__)
    for prefix in ("openblas", "scipy_openblas"):
        for suffix in ("", "64_"):
            getter, setter = (getattr(library, f"{prefix}_{verb}_num_threads{suffix}", None) for verb in ("get", "set"))
            if getter and setter:
                return getter, setter
    return int, int


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The process is shared, so the last run to leave puts the count back."""
    get_threads, set_threads = _controls()
    with _lock:
        _counts_to_restore.append(get_threads())
        set_threads(1)
    try:
        yield
    finally:
        with _lock:
            set_threads(_counts_to_restore.pop())
