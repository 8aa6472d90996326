"""Which array of a file is the scene, and which of its axes holds the bands."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Callable

import numpy as np

from ....errors import HyperSiftError
from ....feedback import listed
from ....numerics.cubes.blas import gram
from ....numerics.cubes.blocks import is_value
from ...libraries.wavelength_list import read_wavelength_list
from .scene_file import SceneFile

_WAVELENGTHS = re.compile(r"wave|wvl|^wls?$|^wl_|lambda|cent(er|re)s?$|^bands?$|^nm$", re.I)
_SIDE, _LEADING = 64, 4
_CLEAR_MARGIN = 5  # Real scenes of 50 pixels a side and more have 7 to 200.


def choose_cube(shapes: Mapping[str, Sequence[int]], path: str) -> str:
    """Return the name of the one array of three axes, or of the one among them that is reflectance."""
    cubes = [name for name, shape in shapes.items() if len(shape) == 3]
    for mark in (r"^(?!.*(unc|err|mask|qual|flag|std|sigma|obs|loc))", r"r(e)?fl|rho"):
        cubes = [name for name in cubes if re.search(mark, name.rpartition("/")[2], re.I)] or cubes
    if len(cubes) == 1:
        return cubes[0]
    if not cubes:
        raise HyperSiftError(f"{path} holds no array of rows, columns and bands. Reshape it to three axes.")
    raise HyperSiftError(
        f"{path} holds several cubes: {listed(cubes)}. Save the scene alone, or open that part as a layer in QGIS."
    )


def is_wavelengths_name(name: str) -> bool:
    return bool(_WAVELENGTHS.search(name.rpartition("/")[2])) and not re.search("good|bad|fwhm|width|unit", name, re.I)


def find_band_axis(
    shape: Sequence[int],
    counts: Collection[int],
    piece: Callable[[list[slice]], np.ndarray],
    file: SceneFile,
    notes: list[str],
) -> int:
    """Return the axis of the bands, by a list of wavelengths, whose lengths are `counts`, and else by the values.

    `piece` reads part of the cube.
    """
    counts = [count for count in shape if file.wavelengths and _lists(file.wavelengths, count)] or counts
    fitting = [axis for axis, size in enumerate(shape) if size in counts] or [0, 1, 2]
    if len(fitting) == 1:
        return fitting[0]
    steps = [max(min(size // _SIDE, 4), 1) for size in shape]
    starts = [max(size - _SIDE * step, 0) // 2 for size, step in zip(shape, steps)]
    rest = _unexplained(piece([slice(start, start + _SIDE * step, step) for start, step in zip(starts, steps)]))
    best, second, *_ = sorted(fitting, key=rest.__getitem__)
    if np.isnan(rest).any() or rest[second] <= _CLEAR_MARGIN * rest[best] + 1e-9:
        raise HyperSiftError(
            f"{file.path} holds a cube of {' x '.join(map(str, shape))} values, and its band axis cannot be told from "
            "its names, wavelengths or values. Give WAVELENGTHS, whose length tells it, or export it as ENVI."
        )
    notes.append(
        f"The axis of length {shape[best]} was taken for the bands, judging by the values. WAVELENGTHS overrules that."
    )
    return best


def _lists(path: str, count: int) -> bool:
    with suppress(HyperSiftError):
        return bool(read_wavelength_list(path, count))
    return False


def _unexplained(cube: np.ndarray) -> list[float]:
    """Return, for each axis, the share of the variance that its first few principal components leave.

    Spectra are mixtures of a few patterns, and rows are not.
    """
    cube = np.where(is_value(cube), cube, 0).astype(float)
    for axis in range(3):
        cube -= cube.mean(axis=tuple({0, 1, 2} - {axis}), keepdims=True)
    leading = max(min(min(cube.shape) // 6, _LEADING), 1)
    powers = [np.linalg.eigvalsh(gram(np.moveaxis(cube, axis, 2).reshape(-1, cube.shape[axis]))) for axis in range(3)]
    # An axis that is hardly longer than the patterns are many is explained whatever it holds.
    return [
        float(power[:-leading].sum() / max(power.sum(), 1e-300) * len(power) / max(len(power) - leading - 1, 0.1))
        if len(power) > leading + 1
        else math.nan
        for power in powers
    ]
