"""NumPy's .npy and .npz, and MATLAB's .mat before version 7.3, which is HDF5."""

from __future__ import annotations

import math
import zipfile

import numpy as np

from .... import limits
from ....errors import HyperSiftError, scipy
from ....numerics.cubes.blocks import Window
from ...geo.grid import Grid
from ...text.units import to_nanometres
from ..side_files import add_side_files
from ..source import BandTable, Source
from .band_axis import choose_cube, find_band_axis, is_wavelengths_name
from .scene_file import SceneFile


def recognises(file: SceneFile) -> bool:
    is_npz = file.head.startswith(b"PK") and file.path.lower().endswith(".npz")
    return is_npz or file.head.startswith((b"\x93NUMPY", b"MATLAB 5.0"))


def read(file: SceneFile) -> Source:
    try:
        arrays = _matlab(file.path) if file.head.startswith(b"MATLAB") else _numpy(file.path)
    except (HyperSiftError, MemoryError):
        raise
    except Exception as error:  # Both libraries raise whatever their parsing runs into.
        raise HyperSiftError(f"{file.path} is damaged, or holds no plain numbers ({error}). Save it again.") from None
    numbers = {name: np.squeeze(array) for name, array in arrays.items() if array.dtype.kind in "fiub"}
    cube = numbers[choose_cube({name: array.shape for name, array in numbers.items()}, file.path)]
    lists = {len(array): array for name, array in numbers.items() if array.ndim == 1 and is_wavelengths_name(name)}
    notes: list[str] = []
    axis = find_band_axis(cube.shape, lists, lambda slices: cube[tuple(slices)], file, notes)
    limits.BANDS.check(cube.shape[axis], file.path)
    centres = lists.get(cube.shape[axis])
    wavelengths = None if centres is None else to_nanometres(centres.astype(float))
    return add_side_files(
        _Array(file.path, np.moveaxis(cube, axis, 2), BandTable(cube.shape[axis], wavelengths, notes=notes))
    )


class _Array(Source):
    def __init__(self, path: str, cube: np.ndarray, bands: BandTable) -> None:
        self._cube, self.path, self.files, self.bands, self.dtype = cube, path, [path], bands, cube.dtype
        self.grid, self.tile = Grid(cube.shape[1], cube.shape[0]), (1, cube.shape[1])

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        values = np.asarray(self._cube[window.slices][..., bands])
        return values.astype(np.float32 if values.dtype.itemsize < 4 else values.dtype.newbyteorder("="), copy=False)


def _numpy(path: str) -> dict[str, np.ndarray]:
    """Return the file's arrays by name. An .npy is mapped, and not loaded."""
    if not zipfile.is_zipfile(path):
        return {"": np.load(path, mmap_mode="r")}
    with np.load(path) as archive:
        limits.LOADED_SIZE.check(sum(item.file_size for item in archive.zip.infolist()) / limits.MEGABYTE, path)
        return dict(archive)


def _matlab(path: str) -> dict[str, np.ndarray]:
    """Return the file's arrays by name, with the fields of its structures among them."""
    io = scipy("io")
    limits.LOADED_SIZE.check(sum(4 * math.prod(shape) for _, shape, _ in io.whosmat(path)) / limits.MEGABYTE, path)
    found = io.loadmat(path, simplify_cells=True)
    for name, structure in list(found.items()):
        if isinstance(structure, dict):
            found.update({f"{name}/{key}": value for key, value in structure.items()})
    return {name: value for name, value in found.items() if isinstance(value, np.ndarray)}
