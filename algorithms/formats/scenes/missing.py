"""Which stored values and pixels are missing, and a count of those that were lost."""

from __future__ import annotations

import threading
from dataclasses import dataclass

import numpy as np

from ...feedback import Feedback
from ...numerics.cubes.blocks import CELL, FILL_BELOW, Window, has_data, is_flat, is_value
from .good_bands import band_list
from .source import BandTable

_LEAST_REFLECTANCE = -0.5  # A stored value that unpacks to more than this is no undeclared marker.
_FEWEST_BANDS = 8
_LARGEST_FLOAT32 = 3.4028234e38


@dataclass(frozen=True)
class Markers:
    """`floor` and all below it are fill. With `negative_fill`, so is a pixel near one value below `zero` throughout."""

    nodata: float | None
    floor: float = FILL_BELOW
    zero: float = 0
    negative_fill: bool = True

    @staticmethod
    def of(table: BandTable, dtype: np.dtype) -> Markers:
        nodata = table.nodata
        if nodata is not None and dtype.kind == "f" and dtype.itemsize == 4 and abs(nodata) < _LARGEST_FLOAT32:
            nodata = float(np.float32(nodata))  # As it was stored.
        gains, offsets = table.scaling or (np.ones(1), np.zeros(1))
        if not (gains > 0).all():
            return Markers(nodata, negative_fill=False)
        return Markers(nodata, min(FILL_BELOW, *((_LEAST_REFLECTANCE - offsets) / gains)), min(0, *(-offsets / gains)))

    def is_value(self, stored: np.ndarray) -> np.ndarray:
        return is_value(stored, self.nodata, self.floor)

    def is_fill(self, stored: np.ndarray) -> np.ndarray:
        """Which pixels hold one value in all bands, or a negative one that a factor for each band has changed."""
        return is_flat(stored) | self._is_negative_fill(stored)

    def has_data(self, stored: np.ndarray) -> np.ndarray:
        valid = has_data(stored, self.nodata, self.floor)
        return valid & ~self._is_negative_fill(stored, valid)

    def _is_negative_fill(self, stored: np.ndarray, among: np.ndarray | bool = True) -> np.ndarray:
        if not self.negative_fill or stored.shape[-1] < _FEWEST_BANDS:
            return np.zeros(stored.shape[:-1], bool)
        fill = among & (stored[..., 0] < self.zero) & (stored[..., stored.shape[-1] // 2] < self.zero)
        suspects = stored[fill]
        fill[fill] = suspects.max(axis=1) < np.minimum(0.2 * suspects.min(axis=1), self.zero)
        return fill


class Losses:
    """Counts the pixels that are left out, each once, as the passes over a scene meet them."""

    def __init__(self, shape: tuple[int, ...], bands: np.ndarray, markers: Markers) -> None:
        self._shape, self._bands, self._markers = shape, bands, markers
        self._seen = np.zeros((-(-shape[0] // CELL), -(-shape[1] // CELL)), bool)
        self._lock = threading.Lock()
        self.counts = dict.fromkeys(("nodata", "fill", "holes"), 0)
        self._holes_by_band = np.zeros(len(bands), int)

    def add(self, window: Window, stored: np.ndarray, lost: np.ndarray) -> None:
        """Only whole cells count, since windows with margins overlap."""
        spans = [
            (-(-part.start // CELL), -(-size // CELL) if part.stop == size else part.stop // CELL)
            for part, size in zip(window.slices, self._shape)
        ]
        cells = tuple(slice(*span) for span in spans)
        rows, columns = np.nonzero(lost)
        with self._lock:
            fresh = np.zeros_like(self._seen)
            fresh[cells], self._seen[cells] = ~self._seen[cells], True
        counted = fresh[(rows + window.row) // CELL, (columns + window.column) // CELL]
        pixels = stored[rows[counted], columns[counted]]
        partial = pixels[self._markers.is_value(pixels).any(axis=1)]
        missing = ~self._markers.is_value(partial)
        holes = missing[missing.any(axis=1) & ~self._markers.is_fill(partial)]
        with self._lock:
            self._holes_by_band += holes.sum(axis=0)
            for kind, count in zip(self.counts, (len(pixels) - len(partial), len(partial) - len(holes), len(holes))):
                self.counts[kind] += count

    def report(self, feedback: Feedback) -> None:
        """What has not been told yet."""
        (empty, fill, holed), self.counts = self.counts.values(), dict.fromkeys(self.counts, 0)
        if empty:
            feedback.note(f"{self._pixels(empty)} left out as nodata or masked.")
        if fill:
            feedback.note(f"{self._pixels(fill)} left out as fill: one value, or a negative one, in every band.")
        if holed:
            costly = np.zeros(self._bands.max() + 1, bool)
            costly[self._bands] = self._holes_by_band >= 0.2 * self._holes_by_band.max()
            feedback.warn(
                f"{self._pixels(holed)} left out for lack of data in some bands only, mostly in "
                f"{'band' if costly.sum() == 1 else 'bands'} {band_list(costly)}. "
                "To keep them, leave that out of BANDS."
            )

    def _pixels(self, count: int) -> str:
        return f"{count:,} {'pixel' if count == 1 else 'pixels'} ({count / (self._shape[0] * self._shape[1]):.1%})"
