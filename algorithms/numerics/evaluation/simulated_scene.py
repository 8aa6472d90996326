"""A simulated desert scene: rock units, playa, vegetation and a settlement, with hidden targets."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

SHAPE = 200, 250
TARGET = "buddingtonite"
FILLS = (1.0, 0.5, 0.3, 0.2, 0.15, 0.1, 0.05, 0.02)
_TARGET_SIZES = (4, 3, 2, 1, 1)
PATCHES = len(FILLS) * len(_TARGET_SIZES)
_ROCKS = ("basalt", "soil", "sand", "illite", "chlorite", "hematite", "goethite", "montmorillonite")
_ALTERATION = ("alunite", "kaolinite", "jarosite", "muscovite", "chalcedony")
_CLUTTER = ("plywood", "metal roof", "tarp", "concrete", "gypsum", "calcite")
MATERIALS = (TARGET, "playa", "sagebrush", "lawn", "golden", "seawater", "asphalt", *_ROCKS, *_ALTERATION, *_CLUTTER)


class _Ground:
    """The ground is reflectance, painted one material at a time."""

    def __init__(self, materials: Mapping[str, np.ndarray], generator: np.random.Generator) -> None:
        self._materials, self._generator = materials, generator
        self.values = np.zeros((*SHAPE, materials[TARGET].shape[1]), np.float32)

    def field(self, roughness: float) -> np.ndarray:
        """Return fractal noise of unit deviation. A lower `roughness` is smoother."""
        frequency = np.hypot(*np.meshgrid(np.fft.rfftfreq(2 * SHAPE[1], 1.0), np.fft.fftfreq(2 * SHAPE[0], 1.0)))
        white = np.fft.rfft2(self._generator.standard_normal((2 * SHAPE[0], 2 * SHAPE[1])))
        noise = np.fft.irfft2(white * (frequency + 0.006) ** (roughness - 3))[: SHAPE[0], : SHAPE[1]]
        return (noise - noise.mean()) / noise.std()

    def paint(self, material: str, cover: np.ndarray) -> None:
        """Cover that fraction of each pixel with the material's samples, mixed differently from place to place."""
        samples = self._materials[material]
        shares = np.exp(np.stack([self.field(1.6) for _ in samples], axis=-1))
        cover = np.clip(cover, 0, 1).astype(np.float32)
        where = cover > 0
        mixed = (shares / shares.sum(axis=-1, keepdims=True))[where] @ samples
        self.values[where] += cover[where][:, None] * (mixed - self.values[where])


def simulate(materials: Mapping[str, np.ndarray], wavelengths: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the cube, and the target's fill in each pixel. `materials` gives samples x bands for each of MATERIALS."""
    generator = np.random.default_rng(seed % 2**32)
    ground = _Ground(materials, generator)
    rows, columns = np.indices(SHAPE)
    height = ground.field(0.5) + 0.7 * (0.8 - np.abs(ground.field(0.6))) + 2.5 * (columns / SHAPE[1] - 0.5)
    shore = np.quantile(height, 0.14)
    above = np.maximum(height - shore, 0)
    ground.paint("playa", np.ones(SHAPE))
    strata = 1.4 * height + 0.5 * ground.field(0.8)
    for index, rock in enumerate(_ROCKS):
        layer = np.sin(strata + 2.4 * index) + 0.3 * ground.field(1.5)
        ground.paint(rock, np.clip(layer, 0, 1) * np.minimum(3 * above, 1) * (0.7 if index < 3 else 0.22))
    for mineral in _ALTERATION:
        row, column = generator.uniform(0.15, 0.85, 2) * SHAPE
        patch = 1 - np.hypot(rows - row, columns - column) / 16 + 0.3 * ground.field(1.5)
        ground.paint(mineral, 0.5 * np.clip(patch, 0, 1) * (np.hypot(rows - row, columns - column) < 30))
    wash = np.exp(-((ground.field(0.6) / 0.07) ** 2))
    ground.paint("golden", 0.25 * ground.field(1.7) * (above > 0))
    ground.paint("sagebrush", (0.12 + 0.1 * ground.field(2.4)) * (above > 0))
    ground.paint("lawn", wash * (0.55 + 0.2 * ground.field(2.2)) * (above > 0))
    ground.paint("seawater", 12 * (np.quantile(height, 0.035) - height))
    road = 0.55 * SHAPE[0] + 22 * np.sin(np.arange(SHAPE[1]) / 45 + generator.uniform(0, 6))
    ground.paint("asphalt", 1.2 - np.abs(rows - road))
    for material in _CLUTTER:
        cover = np.zeros(SHAPE)
        for column in generator.integers(5, SHAPE[1] - 5, 9):
            row = int(road[column] + generator.choice([-1, 1]) * generator.integers(3, 14))
            cover[row : row + generator.integers(1, 4), column : column + generator.integers(1, 4)] = generator.uniform(
                0.3, 1
            )
        ground.paint(material, cover)
    fills = _place_targets(generator)
    ground.paint(TARGET, fills)
    return _observe(ground, above, wavelengths, generator), fills


def _place_targets(generator: np.random.Generator) -> np.ndarray:
    """Return the image of the targets' fills, with one target of each size and fill in its own cell."""
    fills = np.zeros(SHAPE)
    side = 25
    cells = generator.permutation(np.argwhere(np.ones((SHAPE[0] // side, SHAPE[1] // side))))
    for cell, (fill, size) in zip(cells, ((fill, size) for fill in FILLS for size in _TARGET_SIZES)):
        row, column = cell * side + generator.integers(3, side - 7, 2)
        fills[row : row + size, column : column + size] = fill
    return fills


def _observe(
    ground: _Ground, height: np.ndarray, wavelengths: np.ndarray, generator: np.random.Generator
) -> np.ndarray:
    """Return the ground as a sensor sees it.

    That adds hill shading, ripples left by the atmosphere, and noise that grows where there is little light.
    """
    down, across = np.gradient(7 * height)
    shade = np.clip((1 + 0.8 * (down + across)) / np.sqrt(1 + down**2 + across**2), 0.3, 1.3)
    values = ground.values * shade[..., None].astype(np.float32)
    for centre in (940, 1140, 1330, 1480, 1790, 1990, 2450):
        values *= 1 + (0.015 * ground.field(1.2)[..., None] * np.exp(-(((wavelengths - centre) / 35) ** 2))).astype(
            np.float32
        )
    deviation = 0.002 + 0.005 * ((wavelengths - 1000) / 1450) ** 2
    return values + generator.standard_normal(values.shape, np.float32) * deviation.astype(np.float32)
