"""What every raster or sensor product gives: a grid, a table of bands, and stored values."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...numerics.cubes.blocks import Window
from ..geo.grid import Grid
from ..text.units import Wavelengths


@dataclass
class BandTable:
    """What a file says of its bands. Reflectance is (stored x gains + offsets) / divisor."""

    count: int
    wavelengths: Wavelengths | None = None
    flagged: np.ndarray | None = None
    gains: np.ndarray | None = None
    offsets: np.ndarray | None = None
    divisor: float | None = None
    nodata: float | None = None
    notes: list[str] = field(default_factory=list)


class Source:
    """Subclasses set the attributes and give `read`, which several threads may call at once."""

    path: str
    files: list[str]
    grid: Grid
    bands: BandTable
    tile: tuple[int, int]

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        """Stored values as rows x columns x bands, in any memory order. `bands` count from 0."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of the files."""
