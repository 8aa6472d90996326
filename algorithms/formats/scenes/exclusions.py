"""The pixels that QUALITY and MASK leave out of a scene."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import HyperSiftError
from ...numerics.cubes.blocks import Window
from ..geo.datasets import memory_folder
from ..geo.grid import Grid
from .flags import CIRRUS, CLOUD, FOUND, FOUND_CLOUD, FOUND_SHADOW, KINDS, SHADOW, Flag
from .request import SceneRequest
from .single_band import SingleBand, aligned

MASKED = "MASK"
BITS = {reason: np.uint8(1 << place) for place, reason in enumerate((*KINDS, MASKED, *FOUND))}
CLOUD_BITS, SHADOW_BITS = BITS[CLOUD] | BITS[CIRRUS] | BITS[FOUND_CLOUD], BITS[SHADOW] | BITS[FOUND_SHADOW]
_STRIP_ROWS, _PROBES, _PROBE_ROWS = 64, 16, 4
_BAD_BAND = 0.1  # A band that is flagged in more of the pixels is left out, and not those pixels.


@dataclass(frozen=True, eq=False)
class Exclusions:
    """These are the pixels that flags, the mask and the check for clouds leave out.

    `codes` has for each pixel the `BITS` of the reasons to leave it out. It is None while there is no reason.
    """

    codes: np.ndarray | None = None

    def at(self, window: Window) -> np.ndarray:
        return np.zeros(window[2:], np.uint8) if self.codes is None else self.codes[window.slices]

    def is_clouded(self, window: Window) -> np.ndarray:
        """Return the mask of the pixels that are left out as cloud or its shadow."""
        return self.at(window) & (CLOUD_BITS | SHADOW_BITS) > 0

    def count(self, reason: str) -> int:
        return 0 if self.codes is None else int(np.count_nonzero(self.codes & BITS[reason]))

    def with_pixels(self, reason: str, pixels: np.ndarray) -> Exclusions:
        codes = pixels * BITS[reason]
        return Exclusions(codes if self.codes is None else codes | self.codes) if pixels.any() else self

    def with_flags(self, flags: Sequence[Flag], grid: Grid, bands: np.ndarray | None = None) -> Exclusions:
        """Return these exclusions plus what the flags leave out. `bands` is a mask of those whose flags count."""
        result, whole = self, _own_pixels(grid)
        for flag in flags:
            raised = np.empty(whole[2:], bool)
            for strip in whole.split(_STRIP_ROWS, whole.width):
                found = flag.read(strip)
                if flag.by_band and bands is not None:
                    found = np.count_nonzero(found & bands, axis=2) > flag.tolerated * bands.sum()
                raised[strip.slices] = found
            result = result.with_pixels(flag.kind, grid.swath.on_map(raised) if grid.swath else raised)
        return result

    def without_mask(self) -> Exclusions:
        return self if self.codes is None else Exclusions(self.codes & ~BITS[MASKED])


def badly_flagged_bands(flags: Sequence[Flag], grid: Grid, count: int) -> np.ndarray:
    """Return a mask of the bands that are flagged in many pixels, other than those that are flagged in most bands."""
    whole, bad = _own_pixels(grid), np.zeros(count, bool)
    strips = whole.split(_PROBE_ROWS, whole.width)
    for flag in (flag for flag in flags if flag.by_band and not flag.tolerated):
        raised = np.concatenate([flag.read(each).reshape(-1, count) for each in strips[:: len(strips) // _PROBES + 1]])
        raised = raised[raised.mean(axis=1) < 0.5]
        bad |= raised.sum(axis=0) > _BAD_BAND * len(raised)
    return bad


def masked_pixels(mask: SceneRequest, grid: Grid) -> np.ndarray | None:
    """Return where the mask is neither 0 nor nodata, on the scene's grid; or None if it lies elsewhere.

    A mask that is not on a map, and has the size of the scene's swath, is taken to be in its lines and samples.
    """
    try:
        with SingleBand(mask, is_truth=True) as given, memory_folder() as folder:
            if grid.swath and not given.grid.is_placed and given.shape[:2] == grid.swath.shape:
                return grid.swath.on_map(_nonzero(given)[0])
            with aligned(given, replace(grid, swath=None), f"{folder}/mask.tif") as image:
                nonzero, is_covered = _nonzero(image)
                return nonzero if is_covered or image is given else None
    except HyperSiftError as error:
        raise HyperSiftError(f"MASK cannot be used. {error}") from None


def _nonzero(image: SingleBand) -> tuple[np.ndarray, bool]:
    """Return where the image has a value other than 0, and whether it has any pixel at all."""
    nonzero, is_covered = np.empty(image.shape[:2], bool), False
    for window in image.windows():
        nonzero[window.slices] = image.read(window).values[..., 0] != 0
        is_covered = is_covered or bool(np.isfinite(image.source.read(window, np.array([0]))).any())
    return nonzero, is_covered


def _own_pixels(grid: Grid) -> Window:
    return Window(0, 0, *(grid.swath.shape if grid.swath else (grid.height, grid.width)))
