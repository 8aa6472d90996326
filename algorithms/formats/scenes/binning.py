"""Scenes with so many bands that their statistics would outgrow the memory budget."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...feedback import Feedback
from ...numerics.cubes.blocks import CELL, Window
from ...numerics.cubes.sampling import sample_size
from ...numerics.spectra.resampling import band_spacing
from ..text.units import Wavelengths
from .exclusions import Exclusions
from .nodata import NodataMarkers
from .scene import Scene
from .source import BandTable, Source

_MOST_UNBINNED, _BINNED = 640, 400
_MATRICES, _SAMPLES = 14, 6  # What a search holds at its peak, in Float64 and Float32.


def binned_if_fine(scene: Scene, feedback: Feedback) -> Scene:
    """Return the scene with neighbouring bands averaged, if it has very many.

    That loses nothing that a mineral shows, and lowers the noise.
    """
    if len(scene.bands) <= _MOST_UNBINNED or scene.wavelengths is None:
        return scene
    factor, centres = -(-len(scene.bands) // _BINNED), scene.wavelengths.centres
    leaps = abs(np.diff(centres)) > 3 * band_spacing(centres)[1:]
    runs = np.split(np.arange(len(centres)), np.flatnonzero(leaps) + 1)
    starts = np.concatenate([run[::factor] for run in runs])
    feedback.warn(
        f"The scene's {len(centres):,} bands were binned to {len(starts)}, by averaging {factor} at a time, to stay "
        "within the memory budget. To use them as they are, name them in BANDS and raise the budget."
    )
    source = _Binned(scene, starts)
    none, typical = np.zeros(len(starts), bool), source.mean(scene.description.typical[scene.bands])
    description = replace(
        scene.description,
        wavelengths=source.bands.wavelengths,
        flagged=none,
        empty=none,
        used=~none,
        gains=np.ones(len(starts)),
        offsets=np.zeros(len(starts)),
        markers=NodataMarkers(None, negative_fill=False),
        typical=typical,
    )
    return Scene(source, description, scene.area, scene.budget)


def check_bands_fit(scene: Scene) -> None:
    bands = len(scene.bands)
    needed = 8 * _MATRICES * bands**2 + 4 * _SAMPLES * bands * min(scene.most_pixels, sample_size(scene))
    if bands > _MOST_UNBINNED:
        scene.budget.check_fits(needed, f"Working on {bands:,} bands", "choose fewer BANDS")


class _Binned(Source):
    def __init__(self, scene: Scene, starts: np.ndarray) -> None:
        self._scene, self._starts = scene.narrowed(scene.bands, whole_area=True), starts
        self._scene.description.exclusions = Exclusions()  # The binned scene applies them, and counts them.
        self._counts = np.diff(starts, append=len(scene.bands))
        self.path, self.files, self.grid, self.tile = scene.source.path, scene.source.files, scene.grid, scene.tile
        centres = np.asarray(scene.wavelengths and scene.wavelengths.centres)
        widths = self._counts * self.mean(band_spacing(centres))
        self.bands = BandTable(len(starts), Wavelengths(self.mean(centres), widths))

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts, axis=-1) / self._counts.astype(values.dtype)

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        values = np.empty((window.height, window.width, len(bands)), np.float32)
        for part in window.split(CELL, 16 * CELL):
            block = self._scene.read_afresh(part)
            values[part.within(window).slices] = block.image(self.mean(block.pixels)[:, bands])
        return values
