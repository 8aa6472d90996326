"""The check of a scene's health. It reads a few lines, and the whole scene only to measure a fault that they show."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Callable, NamedTuple

import numpy as np

from ...feedback import Feedback
from ..cubes.blocks import Cube, Window
from ..cubes.moments import Moments
from ..cubes.threads import in_parallel
from ..identification.reference import Reference
from ..robust import TINY
from .clouds import CLEAR, CLOUDS, CloudFinder
from .dead_elements import dead_elements, filled
from .gas_ruler import GasRuler
from .mineral_ruler import mineral_shift
from .noise import Noise
from .sensor_columns import Columns, ColumnSample
from .smile import Smile
from .stripes import ColumnMeans, stripe_gains, stripe_sizes

GASES, MINERALS = "the atmosphere's gases", "minerals whose absorptions do not move"


@dataclass(frozen=True)
class HealthSettings:
    """These say from where on a trouble is mended or told.

    Attributes
    ----------
    least_signal_to_noise : That of bright ground in the median band. A scene with less is noisy.
    least_stripes : The deviation of the gains that a fifth of the bands must reach.
    least_shift_nm : A smaller shift is within the error of the rulers.
    least_cloud_like : So much of the scene must look like cloud to be told of without shadows.
    least_saturated, saturated_bands : So large a share of the pixels must be at the top of so many bands.
    pixels, strips : The noise is estimated from about so many pixels, and stripes from so many strips of 8 lines.
    """

    least_signal_to_noise: float = 180
    least_stripes: float = 0.004
    least_shift_nm: float = 2.0
    least_cloud_like: float = 0.02
    least_saturated: float = 0.001
    saturated_bands: int = 3
    pixels: int = 5000
    strips: int = 24


HEALTH = HealthSettings()


class Bands(NamedTuple):
    """These are wavelengths and widths in nm. `minerals` gives a library, finely sampled, as blurred by them."""

    centres: np.ndarray
    widths: np.ndarray
    is_radiance: bool
    minerals: Callable[[], Reference]


@dataclass(frozen=True, eq=False)
class Health:
    """This is what was found of a scene, with what mends it. None stands for no such fault, or for not known.

    Attributes
    ----------
    noise, signal : The noise of the mended scene, and bright ground's value in each band.
    stripes, gains : The typical deviation of the stripes, and the gains to divide by, as columns x bands.
    dead : The mask of the dead elements, as columns x bands.
    shift_nm, ruler : What must be added to the stated wavelengths, and what showed it.
    saturated : The share of the pixels that are.
    clouds : CLEAR, CLOUD or SHADOW for each pixel.
    cloud_like : The share of the pixels that look like cloud, whether or not shadows bear that out.
    """

    columns: Columns = field(repr=False)
    noise: Noise | None = None
    signal: np.ndarray | None = None
    stripes: float | None = None
    gains: np.ndarray | None = None
    dead: np.ndarray | None = None
    shift_nm: float | None = None
    ruler: str = ""
    smile: Smile | None = None
    saturated: float = 0
    clouds: np.ndarray | None = None
    cloud_like: float = 0

    @property
    def signal_to_noise(self) -> np.ndarray | None:
        return None if self.noise is None else self.signal / self.noise.deviations

    @property
    def is_noisy(self) -> bool:
        ratios = self.signal_to_noise
        return ratios is not None and bool(np.median(ratios) < HEALTH.least_signal_to_noise)

    @property
    def needs_denoising(self) -> bool:
        """Return whether it is noisy, or had stripes, of which some always stay."""
        return self.is_noisy or (self.noise is not None and self.gains is not None)

    @property
    def is_shifted(self) -> bool:
        return abs(self.shift_nm or 0) >= HEALTH.least_shift_nm

    @property
    def has_column_faults(self) -> bool:
        return bool(self._column_repairs())

    def mended(self, pixels: np.ndarray, columns: np.ndarray, denoise: bool = False) -> np.ndarray:
        """Return pixels of those columns without stripes, dead elements and smile. One that is past mending is NaN.

        With `denoise`, a scene that needs it also loses its noise.
        """
        pixels = pixels.astype(np.float32, copy=self.gains is None)
        for repair in self._column_repairs():
            pixels = repair(pixels, columns)
        return self.noise.denoised(pixels) if denoise and self.noise and self.needs_denoising else pixels

    def _column_repairs(self) -> list[Callable[[np.ndarray, np.ndarray], np.ndarray]]:
        """Return the repairs that are needed, in their order, as functions of pixels and their columns."""
        gains, dead, repairs = self.gains, self.dead, []
        if gains is not None:
            repairs.append(lambda pixels, columns: pixels / gains[columns])
        if dead is not None:
            repairs.append(lambda pixels, columns: filled(pixels, columns, dead, self.noise))
        if self.smile is not None:
            repairs.append(self.smile.straightened)
        return repairs


def examine(cube: Cube, columns: Columns, bands: Bands | None, feedback: Feedback, has_flags: bool = False) -> Health:
    """Return the cube's health. If its product `has_flags` for clouds, none are looked for."""
    sample, health = ColumnSample.of(cube, columns), Health(columns)
    if not len(sample.pixels):
        return health
    if bands and not has_flags:
        health = _with_clouds(health, cube, sample, bands, feedback.part(0, 0.5))
    if health.clouds is not None:
        sample = sample.only(health.clouds[tuple(sample.positions.T)] == CLEAR)
    health = replace(health, saturated=_saturated_share(sample.pixels))
    health = _with_column_faults(health, cube, sample, feedback.part(0.5, 1))
    sample = sample.thinned(HEALTH.pixels)
    sound = sample if health.dead is None else sample.only(~health.dead.any(axis=1)[sample.columns])
    if not len(sound.pixels):
        return health
    sound = sound._replace(pixels=replace(health, dead=None).mended(sound.pixels, sound.columns))
    signal = np.quantile(sound.thinned(400).pixels, 0.95, axis=0)
    health = replace(health, noise=Noise.of(Moments.of(sound.pixels)), signal=signal)
    return _with_wavelengths(health, sound, bands) if bands else health


def _with_clouds(health: Health, cube: Cube, sample: ColumnSample, bands: Bands, feedback: Feedback) -> Health:
    finder = CloudFinder(sample.pixels, bands.centres, bands.widths, bands.is_radiance)
    if finder.share < CLOUDS.least_share:
        return health
    clouds = finder.cloud_map(cube, feedback)
    is_told = finder.sees_water and finder.share >= HEALTH.least_cloud_like
    return replace(health, clouds=clouds, cloud_like=finder.share if is_told else 0)


def _saturated_share(pixels: np.ndarray) -> float:
    """Return the share of pixels at the top of several bands. A bright object is alone there, or tops them all."""
    is_top = pixels == pixels.max(axis=0)
    is_ceiling = (is_top.sum(axis=0) >= 5) & (is_top.mean(axis=0) < 0.5)
    counts = is_top[:, is_ceiling].sum(axis=1)
    share = float(np.mean((counts >= HEALTH.saturated_bands) & (counts < pixels.shape[1])))
    return share if share >= HEALTH.least_saturated else 0


def _with_column_faults(health: Health, cube: Cube, sample: ColumnSample, feedback: Feedback) -> Health:
    count = health.columns.count
    if (means := ColumnMeans.of(sample, count)) is None:
        return health
    dead, sizes = dead_elements(means, sample, count), stripe_sizes(means)
    health = replace(health, dead=dead if dead.any() else None, stripes=float(np.quantile(sizes, 0.8)))
    if np.quantile(sizes, 0.8) < HEALTH.least_stripes:
        return health

    def clear_pixels(strip: Window) -> ColumnSample:
        feedback.check()
        part = ColumnSample.of_block(cube.read(strip), health.columns)
        return part if health.clouds is None else part.only(health.clouds[tuple(part.positions.T)] == CLEAR)

    strips = health.columns.crossings(cube, HEALTH.strips, 8)
    parts = in_parallel(clear_pixels, strips, cube.budget.threads)
    return replace(health, gains=stripe_gains(parts, sizes, sample.thinned(4 * HEALTH.pixels), dead))


def _with_wavelengths(health: Health, sample: ColumnSample, bands: Bands) -> Health:
    ruler, noise, shift = GasRuler(bands.centres, bands.widths), health.noise, None
    if noise:
        health = replace(health, smile=Smile.of(sample, noise.moments, health.columns.count, bands.centres))
    if bands.is_radiance:
        shift = ruler.shift(sample.pixels[:, ruler.bands].mean(axis=0, dtype=float))
    elif noise:
        shift = ruler.shift(1 / (abs(noise.residuals(sample.pixels, ruler.bands)).mean(axis=0) + TINY))
    if shift is not None:
        return replace(health, shift_nm=shift, ruler=GASES)
    shift = None if bands.is_radiance else mineral_shift(sample.pixels, noise, bands.centres, bands.minerals)
    return health if shift is None else replace(health, shift_nm=shift, ruler=MINERALS)
