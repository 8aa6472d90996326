"""A scene that comes as one file for each band, as Hyperion's does."""

from __future__ import annotations

import os
import re
from contextlib import closing
from pathlib import Path

import numpy as np

from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...text.encodings import decode
from .. import hyperion
from ..band_metadata import wavelengths_of_names
from ..file_patterns import HYPERION_BAND, band_files
from ..source import BandTable, Source
from .raster import Raster
from .scene_file import SceneFile


def recognises(file: SceneFile) -> bool:
    return os.path.isdir(file.path) or bool(HYPERION_BAND.fullmatch(Path(file.path).name)) and os.path.isfile(file.path)


def read(file: SceneFile) -> Source:
    """Return the bands' files as one source. A folder comes here only if its files are the bands of one scene."""
    path = Path(file.path)
    folder, scene = (path, "") if path.is_dir() else (path.parent, path.name.partition("_")[0])
    names = band_files([name for name in os.listdir(folder) if name.startswith(scene)])
    return _Stack(file.path, [str(folder / name) for name in names or [path.name]])


class _Stack(Source):
    chunk = (64, 0)  # So that all the files are opened once for many rows.

    def __init__(self, path: str, files: list[str]) -> None:
        self.path, self.files, self._band_files = path, list(files), files
        with closing(Raster(files[0])) as first:
            self.grid, self.dtype, self.tile = first.grid, first.dtype, (1, first.grid.width)
        names = [Path(file).stem for file in files]
        if HYPERION_BAND.fullmatch(Path(files[0]).name):
            self.bands = self._of_hyperion()
        else:
            self.bands = BandTable(len(files), wavelengths_of_names(names, len(files), None))
        self.bands.nodata = first.bands.nodata
        self.bands.notes.append(f"Its bands are {len(files)} files, from {names[0]} to {names[-1]}.")

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        planes = []
        for band in bands.tolist():
            with closing(Raster(self._band_files[band])) as raster:
                if raster.bands.count != 1 or not raster.grid.matches(self.grid):
                    raise HyperSiftError(
                        f"{raster.path} is not one band on the grid of the others. Choose the scene's own file."
                    )
                planes.append(raster.read(window, np.array([0]))[..., 0])
        return np.array(planes).transpose(1, 2, 0)

    def _of_hyperion(self) -> BandTable:
        numbers = np.array([int(re.findall(r"_B(\d{3})", Path(file).name, re.I)[0]) for file in self._band_files])
        if not 1 <= numbers.min() <= numbers.max() <= hyperion.BANDS:
            raise HyperSiftError(f"{self.path} is named as Hyperion's bands are, but it has no band {numbers.max()}.")
        folder, scene = Path(self._band_files[0]).parent, Path(self._band_files[0]).name.partition("_")[0]
        self.files += [str(path) for path in sorted(folder.glob(f"{scene}_MTL*"))]
        text = "".join(decode(Path(path).read_bytes()[:100_000]) for path in self.files[len(numbers) :])
        return hyperion.band_table(numbers, text)
