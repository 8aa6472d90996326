"""What ENVI headers and GDAL's metadata say of a raster's bands."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any, Callable

import numpy as np

from ...errors import HyperSiftError
from ..geo.gdal_access import as_text, metadata_of
from ..text.envi_header import EnviHeader
from ..text.units import Wavelengths, to_nanometres
from .quantity import stated_quantity
from .source import BandTable

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_WITH_UNIT = re.compile(_NUMBER + r"[\s_]*(nm|nanomet\w*|[uµμ]m|micro\w*|cm-1|wavenumber\w*)", re.I)
_LAST_NUMBER = re.compile(_NUMBER + r"()\D*$")
_CENTRE_KEYS = (
    "wavelength",
    "wavelengths",
    "center_wavelength",
    "centre_wavelength",
    "central_wavelength",
    "centralwavelength",
    "netcdf_dim_wavelength",
    "netcdf_dim_wavelengths",
    "wl",
)
_FEWEST_BANDS = 16
_SENTINEL_2_DIVISOR = 10_000


def table_of_header(header: EnviHeader, count: int, name: str) -> BandTable:
    """Return the band table that an ENVI header states.

    A key that changes the values must be sound. A faulty list of wavelengths is only left unused.
    """
    table = BandTable(count, quantity=stated_quantity(header))
    try:
        # The reflectance pair stands in place of the plain one, which then gives radiance.
        prefix = "data reflectance" if header.get("data reflectance gain values") else "data"
        gains, offsets = (_for_each_band(header, f"{prefix} {kind} values", count) for kind in ("gain", "offset"))
        table.divisor, table.nodata = header.number("reflectance scale factor"), header.number("data ignore value")
    except HyperSiftError as error:
        raise HyperSiftError(f"{name}: {error}") from None
    set_gains(table, gains, offsets)
    lists: dict[str, np.ndarray | None] = dict.fromkeys(("wavelength", "fwhm", "bbl"))
    for key in lists:
        try:
            lists[key] = header.numbers(key, count)
        except HyperSiftError as error:
            table.warnings.append(f"Not used from {name}: {error}")
    table.flagged = None if lists["bbl"] is None else lists["bbl"] == 0
    table.wavelengths = _converted(lists["wavelength"], header.get("wavelength units", ""), lists["fwhm"])
    table.wavelengths = table.wavelengths or wavelengths_of_names(header.names("band names"), count, lists["fwhm"])
    return table


def table_of_items(items: Sequence[dict[str, str]], unit: str = "") -> BandTable:
    """Return the band table that each band's metadata states. Its keys must be in lower case."""
    unit = next((items[0][key] for key in ("wavelength_units", "wavelength_unit", "wlu") if key in items[0]), unit)
    good = _per_band([{"good": "1", **item} for item in items], "bbl", "bad_band_multiplier", "good")
    bands = _leading(items, lambda item: any(key in item for key in _CENTRE_KEYS))
    wavelengths = _converted(_per_band(bands, *_CENTRE_KEYS), unit, _per_band(bands, "fwhm", "bandwidth"))
    wavelengths = wavelengths and wavelengths.padded(len(items))
    return BandTable(len(items), wavelengths, None if good is None or good.all() else good == 0)


def table_of_bands(dataset: Any, bands: Sequence[Any], name: str) -> BandTable:
    """Return the band table from all the metadata that GDAL offers.

    The IMAGERY domain and band names come last, since they are often rounded.
    """
    items, whole = [metadata_of(band) for band in bands], {**metadata_of(dataset), **metadata_of(dataset, "ENVI")}
    listed = table_of_header(EnviHeader.of(whole), len(bands), name)
    own = table_of_items(items, whole.get("wavelength_units", ""))
    imagery = [metadata_of(band, "IMAGERY") for band in bands]
    wavelengths = (
        own.wavelengths
        or listed.wavelengths
        or _converted(_per_band(imagery, "central_wavelength_um"), "um", _per_band(imagery, "fwhm_um"))
        or wavelengths_of_names([as_text(band.GetDescription()) for band in bands], len(bands), None)
    )
    if wavelengths and wavelengths.widths is None and listed.wavelengths:
        wavelengths = replace(wavelengths, widths=listed.wavelengths.widths)
    table = replace(listed, wavelengths=wavelengths, flagged=listed.flagged if own.flagged is None else own.flagged)
    table.quantity = stated_quantity({**whole, "unit": as_text(bands[0].GetUnitType()), **items[0]})
    if bands[0].GetNoDataValue() is not None:
        table.nodata = bands[0].GetNoDataValue()
    gains = np.array([band.GetScale() or 1.0 for band in bands])
    set_gains(table, gains, np.array([band.GetOffset() or 0.0 for band in bands]))
    if table.scaling is None:
        _scale_by_items(table, [{**whole, **item} for item in items])
    return table


def set_gains(table: BandTable, gains: np.ndarray | None, offsets: np.ndarray | None) -> None:
    """Put the gains and offsets in the table, unless they change nothing, as many writers' defaults do."""
    gains = np.ones(table.count) if gains is None or not gains.any() else np.nan_to_num(gains, nan=1)
    offsets = np.zeros(table.count) if offsets is None else np.nan_to_num(offsets)
    if (gains != 1).any() or offsets.any():
        table.gains, table.offsets = gains, offsets


def set_packing(table: BandTable, factors: np.ndarray | None, offsets: np.ndarray | None) -> None:
    """Put CF's scale_factor and add_offset in the table.

    CF's scale_factor multiplies, but several makers put their divisor under that name.
    """
    if factors is not None and factors.min() >= 100 and (offsets is None or not offsets.any()):
        factors = 1 / factors
    set_gains(table, factors, offsets)


def _scale_by_items(table: BandTable, items: list[dict[str, str]]) -> None:
    """Set the table's scale from Sentinel-2's keys, or from those that a conversion from netCDF or HDF5 leaves."""
    offsets = _per_band(items, "boa_add_offset", "radio_add_offset")
    divisors = _per_band(items, "boa_quantification_value", "quantification_value")
    if offsets is not None or divisors is not None:
        set_gains(table, None, offsets)
        table.divisor = _SENTINEL_2_DIVISOR if divisors is None else float(divisors[0])
    else:
        set_packing(table, _per_band(items, "scale_factor"), _per_band(items, "add_offset"))


def _for_each_band(header: EnviHeader, key: str, count: int) -> np.ndarray | None:
    """Return the header's numbers under that key, one for each band. A single value serves all."""
    values = header.numbers(key, count if re.search(r"[,;\s]", header.get(key, "").strip()) else 1)
    return None if values is None else np.broadcast_to(values, count)


def _converted(centres: np.ndarray | None, unit: str, widths: np.ndarray | None) -> Wavelengths | None:
    return None if centres is None else to_nanometres(centres, unit, widths)


def wavelengths_of_names(names: list[str], count: int, widths: np.ndarray | None) -> Wavelengths | None:
    found = _converted(*_numbers_in(_leading(names, _WITH_UNIT.search)), widths) if len(names) == count else None
    return found and found.padded(count)


def _leading(layers: Sequence[Any], is_band: Callable[[Any], object]) -> list[Any]:
    """Return the bands without a few other layers that follow them, as in an export. Else return all the layers."""
    bands = list(takewhile(is_band, layers))
    is_clear = len(bands) > max(len(layers) / 2, _FEWEST_BANDS) and not any(map(is_band, layers[len(bands) :]))
    return bands if is_clear else list(layers)


def _numbers_in(names: list[str]) -> tuple[np.ndarray | None, str]:
    for pattern in (_WITH_UNIT, _LAST_NUMBER):
        matches = [match for name in names if (match := pattern.search(name))]
        if len(matches) == len(names) > 1:
            values, unit = np.array([float(match[1].replace(",", ".")) for match in matches]), matches[0][2]
            # With no unit, whole numbers that mostly rise by one, or are small, count the bands of a subset.
            counting = not (values % 1).any() and (np.median(np.diff(values)) == 1 or values.min() < 300)
            if unit or not counting and values.min() > 0.2 and len(set(values)) > 0.9 * len(values):
                return values, unit
    return None, ""


def _per_band(items: Sequence[dict[str, str]], *keys: str) -> np.ndarray | None:
    """Return each band's number under the first of these keys that it has."""
    try:
        texts = [[item[key] for key in keys if key in item][0] for item in items]
        return np.array([float(text.split()[0].replace(",", ".")) for text in texts])
    except (ValueError, IndexError):
        return None
