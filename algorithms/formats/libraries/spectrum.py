"""A spectrum, and a library's entry for one that may not have been parsed yet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...errors import HyperSiftError
from ..text.units import reflectance_divisor, to_nanometres

_DELETED_BEYOND = 1e20  # The USGS marks a deleted value with -1.23e34.
_FILL_VALUES = (-999, -9999, -32768, -32767)
_MARKERS_IF_LARGE = (-99, 999, 9999, 32767, 65535, 99999, -99999)


class NotASpectrum(HyperSiftError):
    """The file is sound, but holds no spectrum. In a folder it is passed over."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A spectrum is one measurement, with its samples in the file's order.

    Attributes
    ----------
    name : str
    wavelengths : array of samples, or None
        In nm. With None, `reflectance` must have one value for each band of the scene.
    reflectance : array of samples
        From 0 to 1; NaN where missing.
    category : str
        The library's own words for its kind.
    assumed : tuple of str
        What had to be guessed to read it.
    is_reflectance : bool
        False for radiance or counts.
    doubt : str
        A guess among those that may well be wrong.
    material : str
        What it is a sample of, such as "Kaolinite". A library fills it in.
    stands_in : str
        The sample whose values it has, if that is not the one that it is named for.

    Examples
    --------
    >>> import hypersift, numpy
    >>> hypersift.Spectrum("Grey card", numpy.array([400.0, 2500.0]), numpy.array([0.18, 0.18])).is_reflectance
    True
    """

    name: str
    wavelengths: np.ndarray | None
    reflectance: np.ndarray
    category: str = ""
    assumed: tuple[str, ...] = ()
    is_reflectance: bool = True
    doubt: str = ""
    material: str = ""
    stands_in: str = ""


@dataclass(frozen=True, eq=False)
class Entry:
    """An entry lists a spectrum that may not have been parsed yet.

    `detail` tells apart entries of one name, such as the instrument or the grain size.
    """

    name: str
    load: Callable[[], Spectrum]
    category: str = ""
    detail: str = ""
    material: str = ""
    is_stand_in: bool = False

    @staticmethod
    def of(spectrum: Spectrum, detail: str = "") -> Entry:
        return Entry(
            spectrum.name, lambda: spectrum, spectrum.category, detail, spectrum.material, bool(spectrum.stands_in)
        )


def make_spectra(
    names: Sequence[str],
    axis: np.ndarray | None,
    values: np.ndarray,
    unit: str = "",
    divisor: float | None = None,
    categories: Sequence[str] = (),
    materials: Sequence[str] = (),
) -> list[Spectrum]:
    """Return the rows of `values` as spectra on one axis, with markers removed and units and scale decided."""
    values = without_markers(np.atleast_2d(values))
    wavelengths = None if axis is None else to_nanometres(axis, unit)
    if wavelengths:
        _check_steps(wavelengths.centres[np.isfinite(wavelengths.centres)])
        values[:, np.isnan(wavelengths.centres)] = np.nan
    if not np.isfinite(values).any():
        raise HyperSiftError("it holds no valid value. Export the spectrum again.")
    scale = reflectance_divisor(values, divisor, quantile=0.5)
    assumed = tuple(note for note in (wavelengths.assumed if wavelengths else "", scale.assumed) if note)
    doubt = scale.assumed if scale.is_doubtful else ""
    centres = wavelengths.centres if wavelengths else None
    described = zip(names, values, categories or [""] * len(names), materials or [""] * len(names))
    return [
        Spectrum(name, centres, row / scale.value, category, assumed, doubt=doubt, material=material)
        for name, row, category, material in described
    ]


def without_markers(values: np.ndarray) -> np.ndarray:
    """Return the values with NaN for the usual markers of a missing one, where no measurement could be that number."""
    with np.errstate(invalid="ignore"):
        values = values.astype(float)
    values = np.where((np.abs(values) < _DELETED_BEYOND) & ~np.isin(values, _FILL_VALUES), values, np.nan)
    if (suspect := np.isin(values, _MARKERS_IF_LARGE)).any():
        others = np.abs(values[np.isfinite(values) & ~suspect])
        values[suspect & (np.abs(values) > 3 * others.max(initial=0))] = np.nan
    return values


def make_entries(spectra: list[Spectrum]) -> list[Entry]:
    return [Entry.of(spectrum) for spectrum in spectra if np.isfinite(spectrum.reflectance).any()]


def _check_steps(centres: np.ndarray) -> None:
    leaps = np.flatnonzero(np.abs(np.diff(np.log10(centres + 1e-9))) > 2.5)
    if len(leaps):
        raise HyperSiftError(
            f"its wavelengths leap by a factor of about 1000 after sample {leaps[0] + 1}. "
            "Write them in one unit, with no thousands separator."
        )
