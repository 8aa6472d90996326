"""Warns when scene and target cannot both be reflectance on one scale."""

from __future__ import annotations

import numpy as np

from ...feedback import Feedback
from ...formats.scenes.scene import Scene
from ...numerics.spectra.scale import warn_of_other_scale

_WATER_VAPOUR_NM = ((870, 940, 1030), (1050, 1130, 1240))  # A shoulder, the dip, the other shoulder.
_DEEP_DIP = 0.65
_STEEP_FALL = 0.12  # Sunlight at 2200 nm is under a twentieth of that at 550 nm.


def warn_of_mismatch(scene: Scene, target: np.ndarray, feedback: Feedback) -> None:
    typical = scene.description.typical[scene.bands]
    warn_of_other_scale(typical, target, "Check SCALE.", feedback)
    if scene.wavelengths is not None:
        centres = scene.wavelengths.centres
        if _looks_like_radiance(centres, typical) and not _looks_like_radiance(centres, target):
            feedback.warn(
                "The scene's spectra have the shape of radiance (or of water), and the target that of reflectance. "
                "If it is radiance, correct it for the atmosphere, or pick the target in it with SAMPLES."
            )


def _looks_like_radiance(centres: np.ndarray, spectrum: np.ndarray) -> bool:
    def at(wavelength: float, reach: float = 12) -> float:
        near = abs(centres - wavelength) < reach
        return float(spectrum[near].mean()) if near.any() else np.nan

    has_dip = any(at(dip) < _DEEP_DIP * min(at(left), at(right)) for left, dip, right in _WATER_VAPOUR_NM)
    return has_dip or at(2200, 100) < _STEEP_FALL * at(550, 100)
