"""The BLAS under NumPy: its threads, and matrix products that stay fast inside QGIS.

On Linux, QGIS loads GSL's unoptimised CBLAS first, and NumPy's `@` then calls that one, at a
tenth of the speed. `product` and `gram` go round it, to the library that NumPy was linked with.
Use them for anything that grows with the pixels, or is done to bands x bands matrices in a loop.
"""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

_ROW_MAJOR, _PLAIN, _TRANSPOSED, _UPPER = 101, 111, 112, 121
_REALS = {"f": ("s", ctypes.c_float), "d": ("d", ctypes.c_double)}
_MOST_MODULES = 4096
_lock = threading.Lock()
_counts_to_restore: list[int] = []


def product(left: np.ndarray, right: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Return `left @ right` of two matrices."""
    dtype = np.result_type(left, right)
    if not (_is_shadowed() and dtype.char in _REALS and left.size and right.size):
        return np.matmul(left, right, out=out)
    (rows, inner), (same_inner, columns) = left.shape, right.shape
    if inner != same_inner:
        raise ValueError(f"Matrices of shapes {left.shape} and {right.shape} cannot be multiplied.")
    prefix, real = _REALS[dtype.char]
    (left, left_order, left_step), (right, right_order, right_step) = _laid_out(left, dtype), _laid_out(right, dtype)
    result = np.empty((rows, columns), dtype) if out is None else out
    if (result.shape, result.dtype, result.flags.c_contiguous) != ((rows, columns), dtype, True):
        raise ValueError("`out` must be contiguous, and have the product's shape and type.")
    inputs = _address(left), left_step, _address(right), right_step
    gemm = getattr(_library(), f"cblas_{prefix}gemm")
    gemm(
        _ROW_MAJOR, left_order, right_order, rows, columns, inner, real(1), *inputs, real(0), _address(result), columns
    )
    return result


def gram(matrix: np.ndarray) -> np.ndarray:
    """Return `matrix.T @ matrix` in Float64, at half the cost of a product."""
    if not (_is_shadowed() and matrix.size):
        matrix = matrix.astype(np.float64, copy=False)
        return matrix.T @ matrix
    (rows, columns), (matrix, order, step) = matrix.shape, _laid_out(matrix, np.dtype(np.float64))
    upper, one, zero = np.zeros((columns, columns)), ctypes.c_double(1), ctypes.c_double(0)
    flipped = _PLAIN + _TRANSPOSED - order
    _library().cblas_dsyrk(
        _ROW_MAJOR, _UPPER, flipped, columns, rows, one, _address(matrix), step, zero, _address(upper), columns
    )
    whole = upper + upper.T
    np.fill_diagonal(whole, upper.diagonal())
    return whole


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold OpenBLAS to one thread. The process is shared, so the last run to leave puts the count back."""
    get_threads, set_threads = _thread_controls()
    with _lock:
        _counts_to_restore.append(get_threads())
        set_threads(1)
    try:
        yield
    finally:
        with _lock:
            set_threads(_counts_to_restore.pop())


@cache
def _library() -> Any:
    """Return a library in which names are looked up in NumPy's own BLAS."""
    return ctypes.CDLL(import_module("numpy.linalg._umath_linalg").__file__)


@cache
def _is_shadowed() -> bool:
    if os.name != "posix":
        return False
    found = [getattr(library, "cblas_dgemm", None) for library in (ctypes.CDLL(None), _library())]
    return len({ctypes.cast(function, ctypes.c_void_p).value for function in found if function}) == 2


@cache
def _thread_controls() -> tuple[Any, Any]:
    """Return OpenBLAS's getter and setter of its thread count, or for another BLAS a pair that does nothing."""
    patterns = [f"{prefix}openblas_{{}}_num_threads{suffix}" for suffix in ("64_", "") for prefix in ("scipy_", "")]
    libraries = [_library(), *_loaded_openblas()]
    for pattern, library in ((pattern, library) for pattern in patterns for library in libraries):
        if hasattr(library, pattern.format("set")):
            return getattr(library, pattern.format("get")), getattr(library, pattern.format("set"))
    return int, int


def _loaded_openblas() -> list[Any]:
    """Return the OpenBLAS libraries in this process on Windows, which does not look for names in dependent ones.

    They come in the order of their loading, so NumPy's is before SciPy's.
    """
    if sys.platform != "win32":
        return []
    system, modules, size = ctypes.WinDLL("kernel32"), (ctypes.c_void_p * _MOST_MODULES)(), ctypes.c_ulong()
    this_process, name = ctypes.c_void_p(-1), ctypes.create_unicode_buffer(2**15)
    system.K32EnumProcessModules(this_process, modules, ctypes.sizeof(modules), ctypes.byref(size))
    found = []
    for module in filter(None, modules):
        system.GetModuleFileNameW(ctypes.c_void_p(module), name, len(name))
        if "blas" in os.path.basename(name.value).lower():
            found.append(ctypes.CDLL(name.value, handle=module))
    return found


def _laid_out(matrix: np.ndarray, dtype: np.dtype) -> tuple[np.ndarray, int, int]:
    """Return the matrix, the flag that says whether it is stored transposed, and its leading dimension.

    It is copied only if BLAS cannot step through it.
    """
    matrix = np.require(matrix, dtype, "A")
    for order, view in ((_PLAIN, matrix), (_TRANSPOSED, matrix.T)):
        step, rest = divmod(view.strides[0], dtype.itemsize)
        if view.strides[1] == dtype.itemsize and not rest and view.shape[1] <= step < 2**31:
            return matrix, order, step
    return matrix.copy(), _PLAIN, matrix.shape[1]


def _address(array: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)
