"""How much of each material a map holds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...feedback import listed
from ...formats.scenes.scene import Scene
from ...numerics.cubes.blocks import Window


class Holding(NamedTuple):
    """`pixels` have the material on any of the three maps."""

    code: int
    material: str
    pixels: int
    area_m2: float
    first: int
    second: int
    iron: int


class Inventory:
    def __init__(self, scene: Scene, materials: Sequence[str]) -> None:
        self.scene, self.materials, self.pixels = scene, materials, 0
        self._counts, self._areas = np.zeros((4, len(materials) + 1), int), np.zeros(len(materials) + 1)

    def add(self, window: Window, maps: np.ndarray) -> None:
        """The three maps of codes, with NaN for no data."""
        first, second, iron = maps[:, np.isfinite(maps[0])].astype(int)
        anywhere = np.concatenate([first, second, iron[(iron != first) & (iron != second)]])
        counts = np.array([np.bincount(codes, minlength=len(self._areas)) for codes in (anywhere, first, second, iron)])
        middle = np.array([[window.column + window.width / 2, window.row + window.height / 2]])
        self.pixels += len(first)
        self._counts += counts
        self._areas += counts[0] * self.scene.grid.pixel_areas(middle)

    @property
    def holdings(self) -> list[Holding]:
        """The most widespread first."""
        rows = zip(self.materials, self._counts.T[1:].tolist(), self._areas[1:].round(2).tolist())
        found = [Holding(code, name, counts[0], area, *counts[1:]) for code, (name, counts, area) in enumerate(rows, 1)]
        return sorted((each for each in found if each.pixels), key=lambda each: -each.pixels)

    @property
    def summary(self) -> str:
        shares = [(each.material, each.pixels / self.pixels) for each in self.holdings]
        if not shares:
            return "Nothing is named: no pixel shows a material clearly enough."
        leading = [f"{name} {share:.{0 if share >= 0.01 else 2}%}" for name, share in shares]
        return f"Of {self.pixels:,} pixels: {listed(leading)}."
