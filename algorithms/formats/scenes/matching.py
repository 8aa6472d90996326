"""Brings a library's spectrum onto a scene's bands."""

from __future__ import annotations

import numpy as np

from ...errors import HyperSiftError
from ...numerics.spectra.resampling import band_spacing, on_same_bands, resample
from ..libraries.spectrum import Spectrum
from ..text.units import Wavelengths
from .good_bands import usable_samples


def on_bands(spectrum: Spectrum, bands: Wavelengths | None, used: np.ndarray) -> np.ndarray:
    """One value for each `used` band of a scene, NaN where the spectrum does not cover it."""
    values = spectrum.reflectance
    if bands is None or spectrum.wavelengths is None:
        if len(values) in (len(used), used.sum()):
            return values[used] if len(values) == len(used) else values
        if bands is None:
            raise HyperSiftError(
                f'The scene has no wavelengths, and "{spectrum.name}" has {len(values)} values '
                f"for its {len(used)} bands. "
                "Give the band centres in WAVELENGTHS, or pick the target in the scene with SAMPLES."
            )
        raise HyperSiftError(
            f'"{spectrum.name}" has no wavelengths, and {len(values)} values for the scene\'s {len(used)} bands. '
            "Add a column of wavelengths to the library."
        )
    unchanged = on_same_bands(spectrum.wavelengths, values, bands.centres)
    if unchanged is not None:
        return unchanged[used]
    usable = usable_samples(spectrum.wavelengths, values)
    widths = band_spacing(bands.centres) if bands.widths is None else bands.widths
    return resample(spectrum.wavelengths[usable], values[usable], bands.centres[used], widths[used])
