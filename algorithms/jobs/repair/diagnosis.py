"""A cube's health, and what it comes to in words. It needs no GDAL."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...feedback import Feedback
from ...formats.libraries.band_matching import on_bands
from ...formats.libraries.reference_library import ReferenceLibrary, reference_on
from ...formats.text.units import Wavelengths
from ...numerics.cubes.blas import single_threaded_blas
from ...numerics.cubes.blocks import Cube
from ...numerics.identification.reference import Reference
from ...numerics.repair.clouds import CLOUD, SHADOW
from ...numerics.repair.health import Bands, Health, examine
from ...numerics.repair.mineral_ruler import FINE_NM, FIXED, VARIABLE
from ...numerics.repair.sensor_columns import Columns


class Trouble(NamedTuple):
    """This is one thing that is wrong. `repair` is empty if it cannot be mended, and `cure` is what the user can do."""

    label: str
    finding: str
    repair: str = ""
    cure: str = ""


def health_of(
    cube: Cube,
    columns: Columns,
    wavelengths: Wavelengths | None,
    is_radiance: bool,
    feedback: Feedback,
    has_flags: bool = False,
) -> Health:
    bands = None
    if wavelengths:
        centres, widths = wavelengths.centres, wavelengths.likely_widths
        clay_width = max(round(widths[abs(centres - 2200).argmin()]), 1)
        bands = Bands(centres, widths, is_radiance, lambda: _minerals(clay_width))
    with single_threaded_blas():
        return examine(cube, columns, bands, feedback, has_flags)


def troubles_of(health: Health) -> list[Trouble]:
    troubles = [*_cloud_troubles(health), *_column_troubles(health)]
    if health.is_shifted and (shift := health.shift_nm):
        finding = f"The stated wavelengths are {abs(shift):.1f} nm too {'short' if shift > 0 else 'long'}"
        troubles.append(Trouble("wavelengths off", f"{finding}, by {health.ruler}.", "They were corrected."))
    if health.is_noisy and health.signal_to_noise is not None:
        finding = f"It is noisy: bright ground has a signal-to-noise ratio of {np.median(health.signal_to_noise):.0f}."
        troubles.append(Trouble("noise", finding, "Noise was taken out of the pixels that hold nothing rare."))
    if health.saturated:
        finding = (
            f"About {health.saturated:.1%} of the pixels are saturated, and their flat tops can pass for features."
        )
        troubles.append(Trouble("saturation", finding, cure="Leave them out with MASK, or their bands with BANDS."))
    return troubles


def health_summary(health: Health) -> str:
    """Return a few words for the log and the dock."""
    ratios, labels = health.signal_to_noise, [trouble.label for trouble in troubles_of(health)]
    noise = "" if ratios is None else f"; signal-to-noise ratio {np.median(ratios):,.0f}"
    return f"{', '.join(labels) or 'no trouble found'}{noise}"


def report_health(health: Health, is_mended: bool, feedback: Feedback) -> list[str]:
    """Tell what was found and done, and return what was done. Any trouble that stays is a warning."""
    troubles, done = troubles_of(health), []
    if not troubles:
        feedback.note(f"Health: {health_summary(health)}.")
    for trouble in troubles:
        if is_mended and trouble.repair:
            done.append(f"{trouble.finding} {trouble.repair}")
            feedback.note(f"Repaired: {done[-1]}")
        else:
            feedback.warn(f"{trouble.finding} {trouble.cure or 'The repair tool mends that, and so does REPAIR.'}")
    return done


def health_facts(health: Health) -> dict[str, Any]:
    """Return the health as plain values, with None for what could not be measured."""
    noise, ratios, clouds = health.noise, health.signal_to_noise, health.clouds
    return {
        "troubles": [trouble.label for trouble in troubles_of(health)],
        "noise": None if noise is None else noise.deviations.tolist(),
        "signal_to_noise": None if ratios is None else float(np.median(ratios)),
        "stripes": health.stripes,
        "dead_elements": 0 if health.dead is None else int(health.dead.sum()),
        "wavelength_shift_nm": health.shift_nm,
        "shift_shown_by": health.ruler or None,
        "smile_nm": None if health.smile is None else float(np.ptp(health.smile.offsets)),
        "saturated_share": health.saturated,
        "cloud_pixels": 0 if clouds is None else int(np.count_nonzero(clouds == CLOUD)),
        "shadow_pixels": 0 if clouds is None else int(np.count_nonzero(clouds == SHADOW)),
    }


def shifted(wavelengths: Wavelengths, health: Health) -> Wavelengths:
    """Return the wavelengths as the health check corrects them."""
    shift = health.shift_nm if health.is_shifted and health.shift_nm else 0
    return Wavelengths(wavelengths.centres + shift, wavelengths.widths, wavelengths.assumed)


def _cloud_troubles(health: Health) -> list[Trouble]:
    if health.clouds is not None:
        cloud, shadow = (np.mean(health.clouds == kind) for kind in (CLOUD, SHADOW))
        finding = f"Clouds cover {cloud:.1%} of the scene, and their shadows {shadow:.1%}."
        return [Trouble("clouds", finding, "Both are left out.")]
    finding = f"About {health.cloud_like:.1%} of the scene looks like cloud, but no shadows bear that out."
    cure = "If it is cloud, leave it out with MASK."
    return [Trouble("perhaps clouds", finding, cure=cure)] if health.cloud_like else []


def _column_troubles(health: Health) -> list[Trouble]:
    troubles = []
    if health.gains is not None:
        finding = f"It has stripes of {health.stripes:.1%} along the sensor's columns."
        troubles.append(Trouble("stripes", finding, "They were divided out."))
    if health.dead is not None:
        finding = f"Dead or stuck elements: {health.dead.sum():,}, in {health.dead.any(axis=1).sum():,} of the columns."
        repair = "They were filled in from the other bands, or left out where too few of those remain."
        troubles.append(Trouble("dead elements", finding, repair))
    if health.smile is not None:
        finding = f"Its wavelengths bend by {np.ptp(health.smile.offsets):.1f} nm across the track (smile)."
        troubles.append(Trouble("smile", finding, "Each column was resampled to the common ones."))
    return troubles


@lru_cache(maxsize=4)
def _minerals(width_nm: int) -> Reference:
    """Return the built-in minerals that the ruler needs, finely sampled and as blurred by bands of that width."""
    spectra = [each for each in ReferenceLibrary().spectra if each.material in FIXED + VARIABLE]
    return reference_on(spectra, FINE_NM, on_bands(spectra, Wavelengths(FINE_NM, np.full(len(FINE_NM), width_nm))))
