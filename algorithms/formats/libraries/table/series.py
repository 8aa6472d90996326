"""Which of a table's columns or rows are reflectance, by their titles, units and sizes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from ....errors import HyperSiftError
from ....feedback import listed
from ...text.numbers import Row
from ..columns import ratio
from ..quantities import (
    Measure,
    are_bounds,
    as_reflectance,
    is_converted,
    measure_of,
    measure_of_unit,
    with_measure_noted,
)
from ..spectrum import NotASpectrum, Spectrum, make_spectra, without_markers

_PERCENT = re.compile(r"(?<![\d\s])\s*%|^%|percent", re.I)
_ONLY_A_QUANTITY = re.compile(
    r"(r[eé]fl\w*\.?( factor)?|rfl|rrs|absorbance|abs\.?|log\W*1/R|value|y|%?[RT](?=\W*%)|%[RT]|ratio)?"
    r"\W*(percent|fraction|a\.?u)?\W*",
    re.I,
)
_FILLER = r"rad(iance)?|irrad(iance)?|counts?|dn|raw|signal|spectrum|scan|intensity|current|panel"
_PARTS = {
    "dark": "dark|black|background",
    "white": "white|white ref(erence)?|ref(erence)?|wr",
    "sample": "samples?|target|tgt|scope",
    "ratio": "(sample|target|tgt) ref(erence)?",
}
_CURE = 'Title the column that is "reflectance", or each spectrum, and separate the titles as the values are.'
_MOST_TO_RELATE = 6
_MOST_FRACTION, _MOST_PERCENT, _MOST_SCALED = 1.6, 120, 16_000
_SURELY_DEVIATION, _MAYBE_DEVIATION = 0.02, 0.15  # As shares of the spectrum beside it.


@dataclass(frozen=True, eq=False)
class Series:
    """A series is one column or row of values.

    `title` has its unit too, and `name` is what a spectrum made of it is called.
    """

    name: str
    title: str
    values: np.ndarray
    measure: Measure
    category: str = ""
    material: str = ""

    @staticmethod
    def of(name: str, unit: str, values: np.ndarray, default: Measure = Measure.UNKNOWN, **described: str) -> Series:
        said = [
            measure
            for measure in (measure_of(name), measure_of_unit(unit.strip("[]()")))
            if measure is not Measure.UNKNOWN
        ]
        name, title = re.sub(r"\.asd$", "", name, flags=re.I), f"{name} {unit}".strip()
        return Series(
            "" if _ONLY_A_QUANTITY.fullmatch(name) else name,
            title,
            without_markers(values),
            (*said, default)[0],
            **described,
        )

    @property
    def level(self) -> float:
        return float(np.nanmedian(abs(self.values)))

    @property
    def part(self) -> str:
        """Return the part of a measurement that its whole title names: one of `_PARTS`, or none."""
        words = " ".join(
            re.sub(
                rf"\b({_FILLER})\b|[(\[][^)\]]*[/%\d][^)\]]*[)\]]|[\W_]", " ", self.title.replace("_", " "), flags=re.I
            ).split()
        )
        return next((part for part, pattern in _PARTS.items() if re.fullmatch(pattern, words, re.I)), "")


def spectra_among(
    series: Sequence[Series],
    axis: np.ndarray | None,
    unit: str,
    stem: str,
    are_titles: bool = True,
    above: Sequence[Row] = (),
) -> list[Spectrum]:
    """Return the spectra that the series hold. `stem` names those that have no name.

    Unless their titles `are_titles` for certain, or name a measure, the series are told apart by their sizes.
    `above` are the lines above the table.
    """
    chosen, note = _chosen([each for each in series if np.isfinite(each.values).any()], are_titles)
    if not chosen:
        raise NotASpectrum("it has wavelengths but no values beside them. Add a column of reflectance.")
    names = [each.name or (f"{stem} {count}" if len(chosen) > 1 else stem) for count, each in enumerate(chosen, 1)]
    values, measure = np.array([as_reflectance(each.values, each.measure) for each in chosen]), chosen[0].measure
    # Fractions under a title in percent are as common as materials darker than 1%.
    in_percent = [bool(_PERCENT.search(each.title)) for each in chosen]
    divisor = 1 if is_converted(measure) else 100 if all(in_percent) and np.nanmax(values) > 1 else None
    if any(in_percent) and not all(in_percent) and np.nanmax(values[np.logical_not(in_percent)]) < _MOST_FRACTION:
        values[np.array(in_percent) & (np.nanmax(values, axis=1) > _MOST_FRACTION)] /= 100
    categories, materials = [each.category for each in chosen], [each.material for each in chosen]
    spectra = make_spectra(names, axis, values, unit, divisor, categories, materials)
    if names == ["A"] and measure is Measure.UNKNOWN:
        note = 'Its title "A" was taken as a name. If it stands for absorbance, write that word.'
    if measure is Measure.UNKNOWN and (doubt := _doubt_from(above)):
        spectra = [replace(each, doubt=doubt) for each in spectra]
    return [
        with_measure_noted(replace(each, assumed=(*each.assumed, *filter(None, [note]))), measure) for each in spectra
    ]


def _doubt_from(above: Sequence[Row]) -> str:
    """Return a warning if a line above the table speaks of absorbance, which the values' titles do not."""
    line = next((row.line for row in above if is_converted(measure_of(" ".join(row.cells)))), None)
    advice = 'The values were taken as reflectance. If they are not, title them "absorbance" or "Kubelka-Munk".'
    return "" if line is None else f"Line {line} names another quantity. {advice}"


def _chosen(series: list[Series], are_titles: bool) -> tuple[list[Series], str]:
    """Return the series that are spectra, all of one measure, and a note on any that were passed over for them."""
    series = [
        each
        for each, is_bound in zip(series, are_bounds([each.name for each in series]))
        if not is_bound and each.measure not in (Measure.DEVIATION, Measure.OTHER)
    ]
    if not any(each.title and (are_titles or each.part or each.measure is not Measure.UNKNOWN) for each in series):
        chosen = _by_size(series)
        return chosen, "Untitled columns of counts or deviations were left out." if len(chosen) < len(series) else ""
    by_measure = {measure: [each for each in series if each.measure is measure] for measure in Measure}
    results = (Measure.REFLECTANCE, Measure.ABSORBANCE, Measure.KUBELKA_MUNK, Measure.TRANSMITTANCE)
    stated = next((by_measure[measure] for measure in results if by_measure[measure]), [])
    if stated and stated[0].measure is Measure.REFLECTANCE:
        # Beside a column that is titled only "reflectance", a few others are titled for their quantities too.
        is_one_measurement = len(stated) == 1 and not stated[0].name and len(series) <= _MOST_TO_RELATE
        chosen = stated if is_one_measurement else [each for each in series if each in stated or _is_peer(each, stated)]
    elif not stated and (divided := _sample_over_white(series)):
        return [divided], "Reflectance was taken as the sample over the white reference, less any dark signal."
    else:
        unknown = by_measure[Measure.UNKNOWN]
        chosen = stated or _ratios_among(series) or [each for each in unknown if each.title] or unknown or series
    others = [each.title for each in series if each not in chosen and each.title]
    return chosen, f"These are not reflectance, and were left out: {listed(others)}." if others else ""


def _is_peer(series: Series, stated: list[Series]) -> bool:
    """Return whether a series that is titled as no measure is one more spectrum beside those titled as reflectance."""
    level = max(each.level for each in stated)
    is_of_a_size = series.level / max(level, 1e-30) > _SURELY_DEVIATION and _scale_class(series.level) <= _scale_class(
        level
    )
    return series.measure is Measure.UNKNOWN and bool(series.title) and not series.part and is_of_a_size


def _sample_over_white(series: list[Series]) -> Series | None:
    """Return (sample − dark) / (white − dark), if the series are just those parts of one measurement.

    Panels that are called white and dark are spectra in their own right, so the white must be in counts or light.
    """
    parts = {each.part: each for each in series}
    if len(parts) < len(series) or "" in parts or not {"sample", "white"} <= parts.keys():
        return None
    if parts["white"].measure is not Measure.LIGHT and parts["white"].level <= _MOST_PERCENT:
        return None
    dark = parts["dark"].values if "dark" in parts else 0
    return Series("", "", ratio(parts["sample"].values - dark, parts["white"].values - dark), Measure.REFLECTANCE)


def _ratios_among(series: list[Series]) -> list[Series]:
    """Return the one that is the ratio of two others, less any dark signal, as a fraction or in percent."""
    if not 3 <= len(series) <= _MOST_TO_RELATE or len(series[0].values) < 8:
        return []
    found = []
    for result, sample, white, *rest in {order[:4] for order in permutations(series)}:
        for dark in (0, *(each.values for each in rest)):
            factors = ratio(result.values * (white.values - dark), sample.values - dark)
            factors = factors[np.isfinite(factors)]
            varies = all(np.nanstd(each.values) > 0.01 * each.level for each in (result, white))
            for unit in (1, 100) if varies and len(factors) >= 8 else ():
                if np.quantile(abs(factors / unit - 1), 0.8) < 0.003 and 0.015 < result.level / unit < 1.2:
                    found.append(result)
    # The white is the sample over the reflectance too. Instruments write the result last, and light varies more.
    found = [each for each in series if each in found]
    if len(found) > 2:  # Several ratios with their terms, all of them spectra.
        return []
    spreads = [_spread(each.values) for each in found]
    if len(found) > 1 and spreads[0] <= spreads[-1] < 3 * spreads[0]:
        raise HyperSiftError(f"one of its columns is the ratio of two others, but which cannot be told. {_CURE}")
    return sorted(found, key=lambda each: _spread(each.values))[:1]


def _by_size(series: list[Series]) -> list[Series]:
    """Return the spectra among columns that have no titles."""
    if len(series) < 2:
        return series
    if series[0].measure not in (Measure.UNKNOWN, Measure.REFLECTANCE):
        raise HyperSiftError(f"it is not all reflectance, and its titles do not match its columns. {_CURE}")
    if ratios := _ratios_among(series):
        return ratios
    if max(each.level for each in series) > _MOST_SCALED:
        series = [each for each in series if each.level <= _MOST_PERCENT] or series
    brightest = max(series, key=lambda each: each.level)
    if len(series) == 2 or all(_is_deviation(*pair) for pair in zip(series[1::2], series[::2])):
        pairs = [(each, brightest) for each in series] if len(series) == 2 else list(zip(series[1::2], series[::2]))
        series = [
            each for each in series if not any(each is small and _is_deviation(small, large) for small, large in pairs)
        ]
    levels = [each.level for each in series]
    if (
        len(series) <= _MOST_TO_RELATE
        and _scale_class(min(levels)) < _scale_class(max(levels))
        and min(levels) < 0.04 * max(levels)
    ):
        raise HyperSiftError(
            f"its columns have no titles, and values of different sizes, near {min(levels):.3g} and {max(levels):.3g}. "
            f"{_CURE}"
        )
    return series


def _is_deviation(small: Series, large: Series) -> bool:
    """Return whether `small` is the standard deviation of `large`.

    A deviation is far smaller than its spectrum. Unless it is tiny, it is also constant, ragged or in proportion.
    """
    share, known = small.level / max(large.level, 1e-30), np.isfinite(small.values + large.values)
    if share > _MAYBE_DEVIATION or known.sum() < 3 or np.nanmin(small.values) < 0:
        return False
    values = small.values[known]
    is_ragged = np.median(abs(np.diff(values, 2))) > 0.5 * np.std(values)
    is_typical = is_ragged or _spread(values) < 1e-6 or _spread(ratio(values, large.values[known])) < 0.05
    return bool(is_typical or share < _SURELY_DEVIATION and large.level < _MOST_FRACTION)


def _scale_class(level: float) -> int:
    """Return 0 for what may be fractions, 1 for percent and 2 for more."""
    return int(level > _MOST_FRACTION) + int(level > _MOST_PERCENT)


def _spread(values: np.ndarray) -> float:
    low, middle, high = np.nanquantile(values[np.isfinite(values)], [0.05, 0.5, 0.95])
    return float((high - low) / max(abs(middle), 1e-30))
