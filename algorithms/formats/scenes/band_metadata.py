"""Finds a raster's wavelengths, widths, bad bands and scale, wherever its maker put them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import HyperSiftError
from ..text.envi_header import EnviHeader, header_names
from ..text.units import Wavelengths, to_nanometres
from .source import BandTable

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_WITH_UNIT = re.compile(_NUMBER + r"[\s_]*(nm|nanomet\w*|[uµμ]m|micro\w*|cm-1|wavenumber\w*)", re.I)
_LAST_NUMBER = re.compile(_NUMBER + r"()\D*$")


def read_band_table(dataset: Any, path: Path) -> BandTable:
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    table = BandTable(len(bands), nodata=bands[0].GetNoDataValue())
    gains = np.array([band.GetScale() or 1.0 for band in bands])
    offsets = np.array([band.GetOffset() or 0.0 for band in bands])
    if (gains != 1).any() or offsets.any():
        table.gains, table.offsets = gains, offsets
    items = [{key.lower(): value for key, value in band.GetMetadata().items()} for band in bands]
    header = _header(dataset, path, table)
    table.divisor = _stated(header, "reflectance scale factor", 1, table)
    flags = [
        flags for flags in (_per_band(items, "bbl"), _stated(header, "bbl", len(bands), table)) if flags is not None
    ]
    table.flagged = np.any([np.atleast_1d(flag) == 0 for flag in flags], axis=0) if flags else None
    if table.nodata is None:
        table.nodata = _stated(header, "data ignore value", 1, table)
    for place, found in _wavelength_candidates(bands, items, header, table):
        if found is not None:
            table.wavelengths = found
            table.notes.append(f"Wavelengths come from {place}.")
            break
    return table


def _wavelength_candidates(
    bands: list[Any], items: list[dict[str, str]], header: EnviHeader, table: BandTable
) -> Iterator[tuple[str, Wavelengths | None]]:
    """In order of trust: the IMAGERY domain and band names are often rounded."""
    widths = _per_band(items, "fwhm")
    widths = _stated(header, "fwhm", len(bands), table) if widths is None else widths

    def converted(centres: np.ndarray | None, unit: str, widths: np.ndarray | None) -> Wavelengths | None:
        return (
            None
            if centres is None
            else to_nanometres(np.atleast_1d(centres), unit, None if widths is None else np.atleast_1d(widths))
        )

    unit = items[0].get("wavelength_units") or items[0].get("wavelength_unit") or header.get("wavelength units", "")
    yield "the bands' metadata", converted(_per_band(items, "wavelength"), unit, widths)
    yield "the ENVI header", converted(_stated(header, "wavelength", len(bands), table), unit, widths)
    imagery = [band.GetMetadata("IMAGERY") for band in bands]
    yield (
        "the IMAGERY metadata",
        converted(_per_band(imagery, "CENTRAL_WAVELENGTH_UM"), "um", _per_band(imagery, "FWHM_UM")),
    )
    for names in ([band.GetDescription() for band in bands], header.names("band names")):
        if len(names) == len(bands):
            yield "the band names", converted(*_from_names(names), widths)


def _from_names(names: list[str]) -> tuple[np.ndarray | None, str]:
    for pattern in (_WITH_UNIT, _LAST_NUMBER):
        matches = [match for name in names if (match := pattern.search(name))]
        if len(matches) == len(names) > 1:
            values, unit = np.array([float(match[1].replace(",", ".")) for match in matches]), matches[0][2]
            # With no unit, whole numbers that mostly rise by one, or are small, count the bands of a subset.
            counting = not (values % 1).any() and (np.median(np.diff(values)) == 1 or values.min() < 300)
            if unit or not counting and values.min() > 0.2 and len(set(values)) > 0.9 * len(values):
                return values, unit
    return None, ""


def _header(dataset: Any, path: Path, table: BandTable) -> EnviHeader:
    """GDAL's ENVI domain, completed by the header itself."""
    header = EnviHeader.of({**dataset.GetMetadata(), **dataset.GetMetadata("ENVI")})
    beside = [file for name in header_names(path.name) if (file := path.parent / name).is_file()]
    if beside:
        try:
            found = EnviHeader.read(beside[0])
            if found.whole_number("bands", table.count) == table.count:
                header.update(found)
            else:
                table.notes.append(f"{beside[0].name} describes another number of bands, so it was not used.")
        except (HyperSiftError, OSError) as error:
            raise HyperSiftError(f"{beside[0].name}: {error}") from None
    return header


def _stated(header: EnviHeader, key: str, count: int, table: BandTable) -> Any:
    """A number or a list from the header. One that does not fit is noted and left unused."""
    try:
        return header.number(key) if count == 1 else header.numbers(key, count)
    except HyperSiftError as error:
        table.notes.append(f"Not used: {error}")
        return None


def _per_band(items: list[dict[str, str]], key: str) -> np.ndarray | None:
    try:
        return np.array([float(item[key].split()[0].replace(",", ".")) for item in items])
    except (KeyError, ValueError, IndexError):
        return None
