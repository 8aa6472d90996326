"""What a raster's metadata and a sample of its values say of it, and what had to be assumed."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...errors import HyperSiftError
from ...limits import Budget
from ...numerics.cubes.blocks import Cube, Window, is_flat, is_value
from ...numerics.cubes.sampling import spread_order
from ..libraries.wavelength_list import read_wavelength_list
from ..text.units import Wavelengths, reflectance_divisor
from .good_bands import band_list, parse_bands, unusable_bands
from .source import Source

_TRUE_COLOUR_NM = np.array([[640], [550], [470]])
_READ_WHOLE = 16_384  # Pixels. A larger raster is judged by probes, each a piece of one row.
_PROBE_WIDTH, _FEWEST_PROBES, _MOST_PROBES, _ENOUGH_PIXELS = 256, 12, 64, 2048


@dataclass
class Description:
    """Masks and arrays cover all the file's bands. Reflectance is stored x gains + offsets."""

    wavelengths: Wavelengths | None
    flagged: np.ndarray
    empty: np.ndarray
    used: np.ndarray
    gains: np.ndarray
    offsets: np.ndarray
    nodata: float | None
    typical: np.ndarray  # The median spectrum.
    notes: list[str]

    @property
    def scale(self) -> float:
        """The divisor from stored values to reflectance; the median one where bands differ."""
        return float(f"{1 / np.median(self.gains):.10g}")

    def to_reflectance(self, stored: np.ndarray, bands: np.ndarray) -> np.ndarray:
        """As Float32. `stored` may be overwritten."""
        gains, offsets = self.gains[bands].astype(np.float32), self.offsets[bands].astype(np.float32)
        with np.errstate(over="ignore", invalid="ignore"):  # Fill values may overflow; they are masked later.
            values = stored.astype(np.float32, copy=False)
            if (gains != 1).any():
                values *= gains if np.ptp(gains) else gains[0]
            if offsets.any():
                values += offsets
        return values

    def colour_bands(self) -> np.ndarray:
        """The file's bands, from 0, for red, green and blue: true colour where the sensor sees it."""
        bands = np.flatnonzero(self.used)
        if self.wavelengths is not None:
            distances = np.nan_to_num(abs(self.wavelengths.centres[bands] - _TRUE_COLOUR_NM), nan=np.inf)
            if distances.min(axis=1).max() < 60:
                return bands[distances.argmin(axis=1)]
        return bands[(len(bands) * np.array([0.5, 0.25, 0.08])).astype(int)]

    def summary(self) -> str:
        """One line for the log and the dock."""
        line = f"{self.used.sum()} of {len(self.used)} bands"
        if self.wavelengths is not None and self.used.any():
            centres = self.wavelengths.centres[self.used]
            line += f", {np.nanmin(centres):.0f} to {np.nanmax(centres):.0f} nm"
        else:
            line += ", no wavelengths"
        return f"{line}, scale {self.scale:g}" + (f", without {band_list(~self.used)}" if not self.used.all() else "")


def describe(source: Source, bands: str = "", scale: float | None = None, wavelengths_file: str = "") -> Description:
    """`bands`, `scale` and `wavelengths_file` overrule what the file says or suggests."""
    table, notes = source.bands, list(source.bands.notes)
    wavelengths = table.wavelengths
    if wavelengths_file:
        wavelengths = read_wavelength_list(wavelengths_file, table.count)
        notes.append(f"The wavelengths of {wavelengths_file} replace any of the raster's.")
    if wavelengths is None:
        notes.append(
            "The raster has no wavelengths. SAMPLES work as it is; a library needs WAVELENGTHS, or one value a band."
        )
    elif wavelengths.assumed:
        notes.append(f"{wavelengths.assumed} WAVELENGTHS overrules that.")
    centres = None if wavelengths is None else wavelengths.centres
    flagged = np.zeros(table.count, bool) if table.flagged is None else table.flagged
    wanted = parse_bands(bands, table.count, centres) if bands.strip() else ~flagged
    sample = sample_pixels(source, wanted, notes)
    empty = np.isnan(sample).all(axis=0)
    dropped = {"hold no data": empty & wanted}
    if not bands.strip():
        dropped = {"are flagged bad": flagged, **dropped, **unusable_bands(sample, wanted & ~empty, centres)}
    for reason, mask in dropped.items():
        if mask.any():
            notes.append(
                f"Bands {band_list(mask)} {reason} and are not used."
                + ("" if "no data" in reason else " BANDS overrules that.")
            )
    used = wanted & ~np.any(list(dropped.values()), axis=0)
    gains, offsets = _scaling(source, sample, used, scale, notes)
    typical = np.full(table.count, np.nan)
    complete = sample[~np.isnan(sample[:, used]).any(axis=1)]
    if len(complete):
        typical = np.median(complete[:: len(complete) // 256 + 1], axis=0) * gains + offsets
    return Description(wavelengths, flagged, empty, used, gains, offsets, table.nodata, typical, notes)


def _scaling(
    source: Source, sample: np.ndarray, used: np.ndarray, scale: float | None, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    table = source.bands
    if scale is not None:
        if not 0 < scale < np.inf:
            raise HyperSiftError(
                f"SCALE is a positive divisor, such as 10000, not {scale:g}. Leave it empty to have it judged."
            )
        return np.full(table.count, 1 / scale), np.zeros(table.count)
    gains = np.ones(table.count) if table.gains is None else table.gains
    offsets = np.zeros(table.count) if table.offsets is None else table.offsets
    stated = table.divisor if table.gains is None else table.divisor or 1
    # By a bright pixel, since most of a scene may be water or shadow.
    divisor, assumed = reflectance_divisor(
        (sample[:: len(sample) // 1024 + 1] * gains + offsets)[:, used], stated, quantile=0.95
    )
    notes.append(f"{assumed} SCALE overrules that." if assumed else "The scale comes from the file's metadata.")
    return gains / divisor, offsets / divisor


def sample_pixels(source: Source, wanted: np.ndarray, notes: list[str]) -> np.ndarray:
    """Pixels x all bands, NaN where missing, without pixels that are all nodata or fill."""
    shape = source.grid.height, source.grid.width, source.bands.count
    layout = Cube(shape, Budget(threads=2), source.tile)
    probes, everything = [layout.whole], []
    if shape[0] * shape[1] > _READ_WHOLE:
        steps = np.arange(_MOST_PROBES)
        rows = spread_order(steps, 0 * steps) * shape[0]
        columns = spread_order(0 * steps, steps) * max(shape[1] - _PROBE_WIDTH, 0)
        probes = [Window(int(row), int(column), 1, min(_PROBE_WIDTH, shape[1])) for row, column in zip(rows, columns)]
        everything = layout.windows()
    parts, fill_values = [], set()
    for window in chain(probes, everything):
        stored: np.ndarray = source.read(window, np.arange(shape[2])).reshape(-1, shape[2])
        measured = is_value(stored, source.bands.nodata)
        stored, measured = stored[measured.any(axis=1)], measured[measured.any(axis=1)]
        live = wanted & measured.any(axis=0)
        fill = is_flat(stored[:, live]) if live.sum() > 1 else np.zeros(len(stored), bool)
        fill_values.update(stored[fill][:1, live][:, :1].ravel().tolist())
        parts.append(np.where(measured, stored, np.nan)[~fill][:_READ_WHOLE].astype(np.float32))
        if len(parts) >= _FEWEST_PROBES and sum(map(len, parts)) >= _ENOUGH_PIXELS:
            break
    if fill_values:
        notes.append(
            f"Pixels that are {min(fill_values):g}, or any one value, in every band were taken as fill and are left "
            "out."
        )
    return np.concatenate(parts)
