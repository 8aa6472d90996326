"""Spectra as CSV: `wavelength_nm`, then one column of reflectance for each."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np

from ...errors import HyperSiftError
from ...numerics.spectra.resampling import in_rising_order
from ..libraries.spectrum import Spectrum
from ..text.encodings import write_csv


def write_spectra(path: str, spectra: Sequence[Spectrum]) -> None:
    """Write the spectra as one table.

    Spectra on one axis keep its order. Others share the sorted union of theirs, with empty cells where they have no
    value.

    Spectra with no wavelengths get a column of band numbers instead.
    """
    first = spectra[0]
    if all(_share_axis(spectrum, first) for spectrum in spectra):
        axis = np.arange(len(first.reflectance)) + 1.0 if first.wavelengths is None else first.wavelengths
        table = np.column_stack([axis, *(spectrum.reflectance for spectrum in spectra)])
        table = table[np.isfinite(axis)]
    else:
        table = _on_union(spectra)
    write_csv(
        path,
        chain(
            [["band" if first.wavelengths is None else "wavelength_nm", *(spectrum.name for spectrum in spectra)]],
            (row.tolist() for row in table),
        ),
    )


def _share_axis(first: Spectrum, second: Spectrum) -> bool:
    if first.wavelengths is None or second.wavelengths is None:
        return first.wavelengths is second.wavelengths and len(first.reflectance) == len(second.reflectance)
    return np.array_equal(first.wavelengths, second.wavelengths, equal_nan=True)


def _on_union(spectra: Sequence[Spectrum]) -> np.ndarray:
    samples = []
    for spectrum in spectra:
        if spectrum.wavelengths is None:
            raise HyperSiftError(
                f'"{spectrum.name}" has no wavelengths, so it cannot share a table with the others. Save it alone.'
            )
        measured = np.isfinite(spectrum.reflectance)
        samples.append(in_rising_order(spectrum.wavelengths[measured], spectrum.reflectance[measured]))
    axis = np.unique(np.concatenate([wavelengths for wavelengths, _ in samples]))
    table = np.full((len(axis), len(spectra) + 1), np.nan)
    table[:, 0] = axis
    for column, (wavelengths, values) in enumerate(samples, 1):
        table[np.searchsorted(axis, wavelengths), column] = values
    return table
