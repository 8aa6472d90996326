"""What each of some spectra is. It needs no GDAL."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback, listed
from ...formats.libraries.band_matching import on_bands
from ...formats.libraries.reference_library import ReferenceLibrary
from ...formats.libraries.spectrum import Spectrum
from ...formats.text.units import Wavelengths
from ...numerics.identification.identifier import Identifier
from ...numerics.identification.ranges import CLAYS, IRON, Range
from ...numerics.radiance.radiance_recognition import recognise_radiance
from ...numerics.spectra.resampling import band_spacing

_FINEST_NM = 4.0
_COMMON_GRID = Wavelengths(np.arange(352, 2500, _FINEST_NM), np.full(537, _FINEST_NM))
_RUNNERS_UP = 3


@dataclass(frozen=True, eq=False)
class Identity:
    """An identity says what one spectrum is. A name is empty where the evidence is weak.

    Attributes
    ----------
    name : str
        The spectrum's own.
    material, second : str
        The one or two materials that its absorptions near 2.2 µm show, or the plant, water or man-made surface that it
        is. With none of those, `material` is `iron`.
    iron : str
        The mineral that its absorptions near 1 µm show.
    fit : float
        The share of its features that they explain, from 0 to 1.
    depth : float
        Of their deepest absorption, from 0 to 1.
    runners_up : list of (str, float)
        The next materials, each with the fit that it gives alone.
    spectrum : Spectrum
        As it was compared.
    matches : list of Spectrum
        The library's samples of `material` and `second`, or else of the runners-up, on the same bands.

    Examples
    --------
    >>> import hypersift
    >>> talc = hypersift.read_library()["Talc GDS23"]
    >>> (identity,) = hypersift.identify(talc.reflectance, talc.wavelengths)
    >>> identity.matches[0].name
    'Talc GDS23'
    """

    name: str
    material: str = ""
    second: str = ""
    iron: str = ""
    fit: float = math.nan
    depth: float = math.nan
    runners_up: Sequence[tuple[str, float]] = ()
    spectrum: Spectrum | None = field(default=None, repr=False)
    matches: Sequence[Spectrum] = field(default=(), repr=False)
    span: Range = field(default=CLAYS, repr=False)


def identities_of(spectra: Sequence[Spectrum], reference: ReferenceLibrary, feedback: Feedback) -> list[Identity]:
    """Return the identity of each spectrum. They may differ in their bands."""
    if blind := [spectrum.name for spectrum in spectra if spectrum.wavelengths is None]:
        raise HyperSiftError(f"Naming needs wavelengths, and these have none: {listed(blind)}. Add them to the file.")
    groups: dict[bytes, tuple[Wavelengths, dict[int, np.ndarray]]] = {}
    sunlit: list[str] = []
    for index, spectrum in enumerate(spectra):
        feedback.check()
        bands, values = as_compared(spectrum)
        if spectrum.is_reflectance and recognise_radiance(bands.centres, values).is_radiance:
            sunlit.append(spectrum.name)
        elif spectrum.is_reflectance and len(values) > 1:
            groups.setdefault(bands.centres.tobytes(), (bands, {}))[1][index] = values
    if sunlit:
        feedback.warn(
            f"These show the atmosphere's gases, as radiance does, and are not named: {listed(sunlit)}. "
            "Convert them to reflectance, or name them on their scene with INPUT and SAMPLES."
        )
    found: dict[int, Identity] = {}
    limits_told = Feedback()
    for (bands, rows), part in feedback.each(list(groups.values())):
        identifier = Identifier(reference.on(bands))
        identifier.report_limits(limits_told)
        names = [spectra[index].name for index in rows]
        found.update(zip(rows, identities_on(identifier, names, np.array(list(rows.values())))))
        part.progress(1)
    for warning in dict.fromkeys(limits_told.warned):
        feedback.warn(warning if len(groups) == 1 else f"For some spectra: {warning}")
    for note in [line for line in limits_told.log if not line.startswith("Warning")][:1]:
        feedback.note(note)
    return [found.get(index) or Identity(spectrum.name) for index, spectrum in enumerate(spectra)]


def identities_on(identifier: Identifier, names: Sequence[str], values: np.ndarray) -> list[Identity]:
    """Return the identities of rows on the identifier's bands. One with NaN is left unnamed."""
    found = identifier.name(np.nan_to_num(values))
    return [
        _identity(identifier, name, row, *named) if np.isfinite(row).all() else Identity(name)
        for name, row, *named in zip(names, values, *(column.tolist() for column in found))
    ]


def _identity(
    identifier: Identifier, name: str, values: np.ndarray, first: int, second: int, iron: int, fit: float, depth: float
) -> Identity:
    reference = identifier.reference
    span = IRON if first < 0 and (iron >= 0 or CLAYS not in identifier.fitters) else CLAYS
    first = first if first >= 0 else iron
    materials = [reference.material_of(sample) for sample in (first, second, iron)]
    ranked = identifier.ranked(values, span).items()
    others = [(sample, alone) for sample, alone in ranked if reference.material_of(sample) not in materials[:2]]
    shown = [sample for sample in (first, second) if sample >= 0] or [sample for sample, _ in others[:2]]
    return Identity(
        name,
        materials[0],
        materials[1],
        materials[2],
        fit,
        depth,
        [(reference.material_of(sample), alone) for sample, alone in others[:_RUNNERS_UP]],
        Spectrum(name, reference.wavelengths, values),
        [Spectrum(reference.names[sample], reference.wavelengths, reference.values[sample]) for sample in shown],
        span,
    )


def as_compared(spectrum: Spectrum) -> tuple[Wavelengths, np.ndarray]:
    """Return a spectrum's measured bands from 350 to 2500 nm. A finely sampled one is averaged, as the library was."""
    centres = np.asarray(spectrum.wavelengths)
    own = np.unique(centres[(centres >= 350) & (centres <= 2500)])
    if len(own) < 2:
        return Wavelengths(own), own
    bands = _COMMON_GRID if np.median(np.diff(own)) < _FINEST_NM else Wavelengths(own, band_spacing(own))
    (values,) = on_bands([spectrum], bands)
    known = np.isfinite(values)
    return Wavelengths(bands.centres[known], np.asarray(bands.widths)[known]), values[known]
