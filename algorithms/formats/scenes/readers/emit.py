"""EMIT's radiance and reflectance: a swath with a lookup table, and with its flags in a file of their own."""

from __future__ import annotations

import os
import re
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import numpy as np

from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...geo.grid import Grid
from ..file_patterns import EMIT_GRANULE
from ..flags import Flag, flags_in_layer
from ..quantity import RADIANCE, Quantity
from ..source import BandTable, Source, of_bands
from .container import Container
from .product import Product
from .scene_file import SceneFile
from .swath_geolocation import swath_grid

_CUBES, _AXES, _BANDS = ("/reflectance", "/radiance"), "row column band", "/sensor_band_parameters"
_NO_SCENES = {"/mask": "masks", "/obs": "viewing geometry", "/reflectance_uncertainty": "uncertainty"}
_FILL, _MASKED_BAND = -9999, -0.01
_MASK_BANDS = ("Cloud flag", "Cirrus flag", "Water flag", "Spacecraft Flag", "Dilated Cloud Flag")


def recognises(file: SceneFile) -> bool:
    """Return whether the file is a swath of EMIT. One that has been put on its map since is read as any cube is."""
    container = file.container
    if not (container and container.find(_BANDS)):
        return False
    cube = next((name for name in (*_CUBES, *_NO_SCENES) if container.is_array(name)), None)
    axes = container.ask(cube, lambda array: [each.GetName() for each in array.GetDimensions()]) if cube else []
    return (
        len(axes) == 3
        and bool(container.find("/location"))
        and not re.match("ortho|lat|[xy]$", axes[0])
        and "band" not in axes[0]
    )


def read(file: SceneFile) -> Source:
    held = [what for name, what in _NO_SCENES.items() if file.container and file.container.is_array(name)]
    if held and not any(file.container and file.container.is_array(name) for name in _CUBES):
        raise HyperSiftError(
            f"{file.path} holds EMIT's {held[0]}, and no spectra. Choose the file with RFL or RAD in its name, and "
            "keep this one beside it."
        )
    return Emit(file)


class Emit(Product):
    name, is_by_pixel = "EMIT", True

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        values = self._cube(self._data, _AXES, window)
        return values if len(bands) == values.shape[2] else of_bands(values, bands)

    def _describe(self) -> tuple[Grid, BandTable]:
        file = self.container
        self._data = next(name for name in _CUBES if file.is_array(name))
        height, width, count = file.shape(self._data)
        self.chunk = file.chunk(self._data, 0, 1)
        good = file.values_if_any(f"{_BANDS}/good_wavelengths")
        centres, widths = file.values(f"{_BANDS}/wavelengths"), file.values_if_any(f"{_BANDS}/fwhm")
        table = self._band_table(count, centres, widths, self._unmasked_bands() if good is None else good)
        table.nodata = _FILL
        table.quantity = Quantity(RADIANCE, "it is EMIT's radiance") if self._data == "/radiance" else None
        add_granule(self, file, self._data, (height, width), table)
        return Grid(width, height), table

    def _unmasked_bands(self) -> np.ndarray:
        """Return the mask of the good bands, judged by the middle line.

        Early products have no list of good bands, but hold -0.01 in the others.
        """
        height, width, _ = self.container.shape(self._data)
        line = self._cube(self._data, _AXES, Window(height // 2, 0, 1, width))[0]
        masked = abs(line - _MASKED_BAND) < 0.002
        return ~(masked.any(axis=0) & (masked | (line == _FILL)).all(axis=0))


def add_granule(
    source: Source, file: Container, cube: str, shape: tuple[int, int], table: BandTable, turned: bool = False
) -> None:
    """Place a swath. If it is named as EMIT's are, its granule's other files may do that, and give its flags."""
    path, granule = Path(file.path), EMIT_GRANULE.search(Path(file.path).name)
    names = sorted(os.listdir(path.parent), reverse=True) if granule else []  # The latest version comes first.
    pattern = rf"EMIT_(L2A_MASK|L1B_OBS)_\d+_{granule and granule[1]}.*\.nc"
    with ExitStack() as stack:
        others = []
        for name in (name for name in names if re.fullmatch(pattern, name, re.I)):
            source.files.append(str(path.with_name(name)))
            try:
                others.append(stack.enter_context(closing(Container(str(path.with_name(name))))))
            except HyperSiftError as error:
                table.warnings.append(f"{name} was not used. {error}")
        masks = [other for other in others if other.is_array("/mask")]
        fitting = [
            other for other in others if other.is_array("/location/lat") and other.shape("/location/lat") == shape
        ]
        source.map_grid = swath_grid([file, *fitting], cube, shape, table, turned)
        if masks and masks[0].shape("/mask")[:2] != shape:
            table.warnings.append(f"{Path(masks[0].path).name} is of another size, so its flags were not used.")
        elif masks:
            source.flags = [*source.flags, *_flags_in(masks[0])]


def _flags_in(file: Container) -> list[Flag]:
    """Return the flags in EMIT's mask file. The mask is read at once, since all its bands are stored together."""
    (height, width, count), listing = file.shape("/mask"), f"{_BANDS}/mask_bands"
    names = file.texts(listing) if file.find(listing) else _MASK_BANDS
    strips = Window(0, 0, height, width).split(256, width)
    raised = np.concatenate([file.values("/mask", [*each[:2], 0], [*each[2:], count]) > 0 for each in strips])

    def read(index: int, window: Window) -> np.ndarray:
        return raised[(*window.slices, index)]

    return [
        flag
        for index, name in enumerate(names[:count])
        for flag in flags_in_layer(name, f"{name} in {Path(file.path).name}", partial(read, index))
    ]
