"""What a raster's metadata and a sample of its values say of it, and what had to be assumed."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from ...feedback import Feedback
from ...limits import Budget
from ...numerics.cubes.blocks import Cube, Window
from ...numerics.cubes.sampling import spread_order
from ...numerics.cubes.threads import in_parallel
from ..text.units import Wavelengths, reflectance_divisor
from .authority import PARAMETER, Belief
from .good_bands import band_list, parse_bands, unusable_bands
from .missing import Markers
from .quantity import RADIANCE, REFLECTANCE, Quantity, judge
from .source import Source

_TRUE_COLOUR_NM = np.array([[640], [550], [470]])
_GUESS = "a guess"
_MOST_NEGATIVE = 0.2  # With a greater share of negative values, as in a centred cube, a negative pixel may be real.
_READ_WHOLE = 16_384  # Pixels. A larger raster is judged by probes, each a piece of one row.
_MOST_VALUES = 7_000_000  # Likewise, for thousands of bands.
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
    markers: Markers
    typical: np.ndarray  # The median spectrum.
    notes: list[str]
    warnings: list[str]
    origins: dict[str, str]  # Where each fact came from.
    quantity: Quantity

    @property
    def nodata(self) -> float | None:
        return self.markers.nodata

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

    def report(self, feedback: Feedback) -> None:
        for note in self.notes:
            feedback.note(note)
        for warning in self.warnings:
            feedback.warn(warning)

    def summary(self) -> str:
        """One line for the log and the dock."""
        line = f"{self.used.sum()} of {len(self.used)} bands"
        if self.wavelengths is not None and self.used.any():
            centres = self.wavelengths.centres[self.used]
            line += f", {np.nanmin(centres):.0f} to {np.nanmax(centres):.0f} nm"
        else:
            line += ", no wavelengths"
        line += f", scale {self.scale:g}" if self.quantity.kind == REFLECTANCE else f", {self.quantity.kind}"
        return line + (f", without {band_list(~self.used)}" if not self.used.all() else "")


def describe(source: Belief, bands: str = "") -> Description:
    """Guess what is not said. `bands` is the tools' BANDS."""
    table, origins = source.bands, dict(source.origins)
    notes, warnings, wavelengths = list(table.notes), list(table.warnings), table.wavelengths
    if wavelengths is None:
        notes.append(
            "The raster has no wavelengths. SAMPLES work as it is; a library needs WAVELENGTHS, or one value a band."
        )
    elif wavelengths.assumed:
        notes.append(f"{wavelengths.assumed} WAVELENGTHS overrules that.")
    centres = None if wavelengths is None else wavelengths.centres
    flagged = np.zeros(table.count, bool) if table.flagged is None else table.flagged
    wanted = parse_bands(bands, table.count, centres) if bands.strip() else ~flagged
    sample, markers = sample_pixels(source, wanted)
    empty = np.isnan(sample).all(axis=0)
    dropped = {"hold no data": empty & wanted}
    if not bands.strip():
        dropped = {"are flagged bad": flagged, **dropped, **unusable_bands(sample, wanted & ~empty, centres)}
    for reason, mask in dropped.items():
        if mask.any():
            cure = "" if "no data" in reason else " BANDS overrules that."
            told = warnings if "missing" in reason else notes
            told.append(f"Bands {band_list(mask)} ({mask.sum()} of {table.count}) {reason} and are not used.{cure}")
    used = wanted & ~np.any(list(dropped.values()), axis=0)
    gains, offsets = table.scaling or (np.ones(table.count), np.zeros(table.count))
    complete = sample[~np.isnan(sample[:, used]).any(axis=1)]
    stored = np.median(complete[:: len(complete) // 256 + 1], axis=0) if len(complete) else np.full(table.count, np.nan)
    quantity, conflict = judge(
        table.quantity, None if centres is None else centres[used], (stored * gains + offsets)[used]
    )
    origins.setdefault("quantity", _GUESS)
    notes.append(f"It was taken as {quantity.kind}, since {quantity.reason}.")
    warnings += filter(None, [conflict])
    if origins.get("scale") != PARAMETER:
        # By a bright pixel, since most of a scene may be water or shadow.
        unscaled = (sample[:: len(sample) // 1024 + 1] * gains + offsets)[:, used] * (table.divisor or 1)
        divisor = reflectance_divisor(unscaled, table.divisor or (1 if table.scaling else None), quantile=0.95)
        gains, offsets = (values * (table.divisor or 1) / divisor.value for values in (gains, offsets))
        if divisor.assumed:
            origins["scale"] = _GUESS
        if divisor.assumed and quantity.kind != RADIANCE:  # Radiance has no right scale.
            (warnings if divisor.is_doubtful else notes).append(f"{divisor.assumed} SCALE overrules that.")
    typical = stored * gains + offsets
    return Description(
        wavelengths, flagged, empty, used, gains, offsets, markers, typical, notes, warnings, origins, quantity
    )


def sample_pixels(source: Source, wanted: np.ndarray) -> tuple[np.ndarray, Markers]:
    """Pixels x all bands, NaN where missing, without pixels that are all nodata or fill; and what marks those."""
    markers = Markers.of(source.bands, source.dtype)
    sample = _sample(source, wanted, markers)
    if sample.size and np.mean(sample < markers.zero) > _MOST_NEGATIVE:
        markers = replace(markers, negative_fill=False)
    return sample, markers


def _sample(source: Source, wanted: np.ndarray, markers: Markers) -> np.ndarray:
    shape = source.grid.height, source.grid.width, source.bands.count
    layout = Cube(shape, Budget(threads=2), source.tile)
    probes, everything = [layout.whole], []
    if shape[0] * shape[1] > min(_READ_WHOLE, _MOST_VALUES // shape[2]):
        steps = np.arange(_MOST_PROBES)
        rows = spread_order(steps, 0 * steps) * shape[0]
        columns = spread_order(0 * steps, steps) * max(shape[1] - _PROBE_WIDTH, 0)
        probes = [Window(int(row), int(column), 1, min(_PROBE_WIDTH, shape[1])) for row, column in zip(rows, columns)]
        everything = layout.windows()
    parts = []
    # On two threads, since a probe of a compressed file unpacks all the chunks that it meets.
    reading = in_parallel(partial(source.read, bands=np.arange(shape[2])), chain(probes, everything), 2)
    with closing(reading):
        for stored in reading:
            parts.append(_with_data(stored.reshape(-1, shape[2]), wanted, markers))
            if len(parts) >= _FEWEST_PROBES and sum(map(len, parts)) >= _ENOUGH_PIXELS:
                break
    return np.concatenate(parts)


def _with_data(stored: np.ndarray, wanted: np.ndarray, markers: Markers) -> np.ndarray:
    measured = markers.is_value(stored)
    stored, measured = stored[measured.any(axis=1)], measured[measured.any(axis=1)]
    live = wanted & measured.any(axis=0)
    fill = markers.is_fill(stored[:, live]) if live.sum() > 1 else np.zeros(len(stored), bool)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(measured, stored, np.float32("nan"))[~fill][:_READ_WHOLE].astype(np.float32, copy=False)
