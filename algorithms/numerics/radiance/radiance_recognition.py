"""The test that tells radiance from reflectance by the shape of a spectrum."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..cubes.blas import product
from ..spectra.continuum import smoothing
from ..spectra.resampling import band_spacing
from .sunlight import SUNLIT_NM, Sunlight

_SHIFTS_NM = np.array(sorted(range(-30, 31, 3), key=abs))  # Old sensors' stated wavelengths can be this far off.
_DETAILS_NM = (12, 60)  # The finer sees oxygen beside the red edge of plants, and the coarser sees water vapour.
_DEEPEST, _FEWEST_BANDS, _MOST_BANDS, _LEAST_DETAIL = 2.0, 12, 600, 0.03
_LEAST_STRENGTH, _LEAST_AGREEMENT, _SHIFT_COST = 0.25, 0.62, 0.1
_STEEP_FALL, _INFRARED = 0.1, (0.3, 0.75)  # Of green light. Water has less near infrared, and snow more.


class RadianceVerdict(NamedTuple):
    """This says whether a spectrum looks like radiance, and why.

    `is_radiance` is None where the bands cannot tell. `shift` is how far the gases lie from where they should.
    """

    is_radiance: bool | None
    reason: str
    shift: float = 0


def recognise_radiance(centres: np.ndarray, spectrum: np.ndarray) -> RadianceVerdict:
    """Return whether a spectrum is radiance, and why.

    It is judged by how well its narrow features agree with those of sunlight on the ground, and by how deep they are.
    """
    known = np.isfinite(centres + spectrum) & (centres > SUNLIT_NM[0]) & (centres < SUNLIT_NM[1])
    centres, spectrum = (
        values[known][:: known.sum() // _MOST_BANDS + 1].astype(float) for values in (centres, spectrum)
    )
    is_lit = len(centres) >= _FEWEST_BANDS and np.median(spectrum) > 0
    details = _details(centres.tobytes()) if is_lit else []
    if not details:
        if falls_as_sunlight(centres, spectrum):
            return RadianceVerdict(True, "the spectra fall away as sunlight does")
        return RadianceVerdict(None, "the bands are too few to show the gases")
    logarithms = np.log(np.maximum(spectrum, 1e-4 * np.median(spectrum)))
    for to_detail, expected in details:
        reach = 3 * abs(expected) + 0.05  # What the ground does elsewhere is no evidence against.
        found = np.clip(product(logarithms[None], to_detail), -reach, reach)
        along, energies = (expected * found).sum(axis=1), np.square(expected).sum(axis=1)
        agreements = along / np.sqrt(energies * np.square(found).sum(axis=1) + 1e-12)
        agreements[1:] -= _SHIFT_COST
        best = agreements.argmax()
        if agreements[best] > _LEAST_AGREEMENT and along[best] > _LEAST_STRENGTH * energies[best]:
            return RadianceVerdict(
                True, "the spectra show the absorptions of the atmosphere's gases", float(_SHIFTS_NM[best])
            )
    return RadianceVerdict(False, "the spectra lack the absorptions of the atmosphere's gases")


def falls_as_sunlight(centres: np.ndarray, spectrum: np.ndarray) -> bool:
    green, infrared, far = (_near(centres, spectrum, nm) for nm in (550, 850, 2200))
    return far < _STEEP_FALL * green and _INFRARED[0] * green < infrared < _INFRARED[1] * green


@lru_cache(maxsize=4)
def _details(bands: bytes) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return a high-pass matrix for each scale that these bands show, with sunlight's filtered logarithm by shift."""
    centres = np.frombuffer(bands)
    shifted = Sunlight.roughly(centres + _SHIFTS_NM[:, None], float(np.median(band_spacing(centres))))
    seen, details = np.flatnonzero(shifted.depths[0] < _DEEPEST), []
    for scale in _DETAILS_NM[::-1] if len(seen) >= _FEWEST_BANDS else ():
        to_detail = np.zeros((len(centres), len(seen)))
        to_detail[seen] = np.eye(len(seen)) - smoothing(centres[seen], scale)
        expected = product(np.log(shifted.lit), to_detail)
        if expected[0].std() > _LEAST_DETAIL:
            details.append((to_detail, expected))
    return details


def _near(centres: np.ndarray, spectrum: np.ndarray, nm: float) -> float:
    near = abs(centres - nm) < 100
    return float(spectrum[near].mean()) if near.any() else np.nan
