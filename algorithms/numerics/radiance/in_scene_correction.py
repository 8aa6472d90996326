"""Gain and offset from a scene alone, where radiance = gain x reflectance + offset. docs/radiance.md explains it.

The mean of bright, bare pixels is the gain times a surface. Both are unknown, but they vary in different ways.
"""

from __future__ import annotations

from functools import reduce
from typing import Callable, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..cubes.blas import gram, product
from ..identification.reference import RARE, Reference
from ..spectra.continuum import smooth_errors
from .radiance_recognition import recognise_radiance
from .sunlight import SUNLIT_NM, Sunlight

CLOSED_DEPTH = 1.1  # The optical depth beyond which a band is left out.
FEWEST_BANDS = 5
_GROUND = ("Soil", "Sand", "Playa mud", "Desert varnish", "Basalt", "Concrete", "Asphalt")
_MIXTURES, _MOST_SHIFT_NM = 1500, 12
_DARK_QUANTILE, _HAZE_SHARE = 0.002, 0.8  # The quantile that is taken for dark, and how much of that for haze.
_DIM_QUANTILE, _BARE_QUANTILE = (
    0.4,
    0.7,
)  # The darkest share of the pixels is left out, and of the rest the least green are kept.
_MOST_LOG_GAIN_FROM_NEIGHBOURS = 0.4  # A band that is further from them is faulty.
_LOOSENESS = (1, 3, 8, 25)  # Times the errors of a calibrated sensor. The last leaves little of the sun.
_CALIBRATION_ERRORS = ((0.15, 700), (0.025, 35), (0.008, 0))
_ATMOSPHERE_ERRORS = ((0.015, 25), (0.03, 100))  # Real air is not the reference's.
_HAZE_ERRORS = ((0.8, 80), (0.1, 15))  # At 400 nm.
_ENOUGH_BANDS, _ENOUGH_NM, _VEGETATION_RATIO, _WATER_RATIO = 20, 350, 6.0, 0.6


class Correction(NamedTuple):
    """A correction holds each band's gain and offset.

    The gain is NaN where the band is closed. `doubt` says why the correction is not to be trusted, if it is not.
    """

    gains: np.ndarray
    offsets: np.ndarray
    doubt: str = ""
    looseness: float = 1


def estimate_correction(pixels: np.ndarray, centres: np.ndarray, widths: np.ndarray, surfaces: Reference) -> Correction:
    """Return each band's gain and offset, estimated from a scene's pixels alone.

    The offset comes from dark-object subtraction. The logarithm of the gain is its posterior mean under Gaussian priors
    for the gain and for the bare ground. `surfaces` is the built-in library on the same bands.
    """
    shift = recognise_radiance(centres, np.median(pixels, axis=0)).shift
    light = Sunlight.on(centres + shift, widths)
    offsets = haze(pixels, light)
    ground = _bare_ground((pixels - offsets) / light.lit, light)
    bands, gains = np.flatnonzero(is_open(light) & (ground > 0)), np.full(len(centres), np.nan)
    if len(bands) < FEWEST_BANDS:
        return Correction(gains, offsets, f"only {len(bands)} bands see sunlit ground")
    surface_mean, surface_covariance = _surface_prior(surfaces, bands)
    seen, gain_prior = np.log(ground[bands]) - surface_mean, _gain_prior(light, widths, bands)
    looseness = max(_LOOSENESS, key=lambda factor: _log_likelihood(seen, gain_prior(factor) + surface_covariance))
    of_gain = gain_prior(looseness)
    logarithms = of_gain @ np.linalg.solve(of_gain + surface_covariance, seen)
    is_sound = abs(logarithms - _running_median(logarithms)) < _MOST_LOG_GAIN_FROM_NEIGHBOURS * looseness
    gains[bands[is_sound]] = (light.lit[bands] * np.exp(logarithms))[is_sound]
    doubt = _doubt_of_ground(centres[is_open(light)], ground[is_open(light)])
    if abs(shift) > _MOST_SHIFT_NM:
        doubt = doubt or f"the gases lie {abs(shift):g} nm from where the wavelengths put them"
    elif looseness == _LOOSENESS[-1]:
        doubt = doubt or "the values are far from calibrated radiance"
    return Correction(gains, offsets, doubt, looseness)


def gain_errors(centres: np.ndarray, widths: np.ndarray, surfaces: Reference, looseness: float) -> np.ndarray:
    """Return the covariance of the logarithm of a sound estimate's gains."""
    bands = np.arange(len(centres))
    gain_prior = _gain_prior(Sunlight.on(centres, widths), widths, bands)(looseness)
    posterior = gain_prior - product(
        gain_prior, np.linalg.solve(gain_prior + _surface_prior(surfaces, bands)[1], gain_prior)
    )
    blue = _blueness(centres)
    return (
        posterior
        + smooth_errors(centres, _ATMOSPHERE_ERRORS)
        + np.outer(blue, blue) * smooth_errors(centres, _HAZE_ERRORS)
    )


def is_open(light: Sunlight) -> np.ndarray:
    return (light.depths < CLOSED_DEPTH) & (light.centres >= SUNLIT_NM[0]) & (light.centres <= SUNLIT_NM[1])


def haze(pixels: np.ndarray, light: Sunlight) -> np.ndarray:
    """Return each band's offset by dark-object subtraction.

    It is most of what the darkest pixels show: the sensor's own level where no light arrives, and scattered sunlight
    (path radiance).
    """
    dark, unlit = np.quantile(pixels, _DARK_QUANTILE, axis=0), (light.depths > 1.5) & (light.centres > 1300)
    is_raised = unlit.any() and dark[unlit].min() > 5 * np.median(pixels[:, unlit].std(axis=0))
    level = float(dark[unlit].min()) if is_raised else 0
    shape = light.sun * np.exp(-0.3 * light.depths) / np.square(light.centres)
    amounts = ((dark - level) / shape)[is_open(light) & (light.centres < 900)]
    return level + (_HAZE_SHARE * max(amounts.min(), 0) if len(amounts) else 0) * shape


def _bare_ground(apparent: np.ndarray, light: Sunlight) -> np.ndarray:
    """Return the mean of the brighter pixels that are least green."""
    brightness = apparent[:, light.depths <= np.median(light.depths)].mean(axis=1)
    bright = apparent[brightness >= np.quantile(brightness, _DIM_QUANTILE)]
    greenness = _at(bright, light.centres, 860) / np.maximum(_at(bright, light.centres, 660), 1e-30)
    return np.asarray(bright[greenness <= np.quantile(greenness, _BARE_QUANTILE)].mean(axis=0))


def _doubt_of_ground(centres: np.ndarray, ground: np.ndarray) -> str:
    green, red, infrared = (_at(ground, centres, nm) for nm in (550, 660, 860))
    if centres.min() < 700 and infrared > _VEGETATION_RATIO * abs(red):
        return "it is nearly all plants"
    if centres.min() < 700 and infrared < _WATER_RATIO * green:
        return "it is nearly all water"
    is_narrow = len(centres) < _ENOUGH_BANDS or np.ptp(centres) < _ENOUGH_NM
    return f"it has only {len(centres)} open bands, over {np.ptp(centres):.0f} nm" if is_narrow else ""


def _surface_prior(library: Reference, bands: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and covariance of the logarithm of mixtures of ground, minerals and plants."""
    samples, values = library.filled(bands, bands[library.wavelengths[bands] <= 2450])
    names, generator = np.array([library.material_of(sample) for sample in samples]), np.random.RandomState(0)
    rarity = np.where(library.is_cover[library.owners[samples]], RARE, library.rarity[samples])
    kinds = [np.isin(names, _GROUND), names == "Soil", rarity == 0, rarity < RARE]
    kinds += [names == "Dry vegetation", names == "Green vegetation"]
    shares = generator.dirichlet((1, 1, 0.5, 0.25, 0.3, 0.3), _MIXTURES) * (1, 1, 0.6, 0.6, 1, 1)
    mixtures = np.zeros((_MIXTURES, len(bands)))
    for kind, share in zip(kinds, (shares / shares.sum(axis=1, keepdims=True)).T):
        members = values[kind] if kind.any() else np.full((1, len(bands)), 0.3)
        mixtures += share[:, None] * members[generator.randint(len(members), size=_MIXTURES)]
    logarithms = np.log(mixtures)
    mean = logarithms.mean(axis=0)
    return mean, gram(logarithms - mean) / _MIXTURES + smooth_errors(
        library.wavelengths[bands], ((0.1, 300), (0.015, 60))
    )


def _gain_prior(light: Sunlight, widths: np.ndarray, bands: np.ndarray) -> Callable[[float], np.ndarray]:
    """Return a function from the calibration's looseness to the prior covariance of the log gain about `light`."""
    nm, base = light.centres[bands], np.log(light.lit)
    shifted, widened = (
        np.log(Sunlight.on(*each).lit) - base for each in ((light.centres + 1, widths), (light.centres, 1.3 * widths))
    )
    causes = (
        (light.depths[bands], ((0.4, 1e9), (0.2, 200), (0.08, 25), (0.06, 0))),  # More or less of each gas.
        (shifted[bands], ((1, 400), (0.4, 0))),
        (widened[bands], ((1, 400), (0.4, 0))),
        (_blueness(nm), ((0.4, 100), (0.04, 0))),  # Haze, and the blue end of a sensor.
        (np.ones(len(nm)), ((10, 1e9),)),  # The unit.
    )
    physical = reduce(np.add, (np.outer(shape, shape) * smooth_errors(nm, parts) for shape, parts in causes))
    calibration = smooth_errors(nm, _CALIBRATION_ERRORS)
    return lambda looseness: physical + looseness**2 * calibration


def _blueness(nm: np.ndarray) -> np.ndarray:
    """Return how the errors of haze fall off with wavelength, from 1 at 400 nm."""
    return (400 / np.maximum(nm, 380)) ** 5


def _log_likelihood(seen: np.ndarray, covariance: np.ndarray) -> float:
    """Return twice the log-likelihood of `seen` under a Gaussian of zero mean, less a constant."""
    return float(-seen @ np.linalg.solve(covariance, seen) - np.linalg.slogdet(covariance)[1])


def _running_median(values: np.ndarray) -> np.ndarray:
    reach = min(15, len(values) - 1)
    return np.median(sliding_window_view(np.pad(values, reach, "reflect"), 2 * reach + 1), axis=1)


def _at(spectra: np.ndarray, centres: np.ndarray, nm: float) -> np.ndarray:
    return spectra[..., abs(centres - nm).argmin()]
