"""What a series of values measures, by its title, and how that becomes reflectance."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum

import numpy as np

from .spectrum import Spectrum

_MOST_ABSORBANCE = 6  # Instruments write a greater one, such as 10, where no light came back.
_STATISTIC = r"^({0})\W*(:|$)|^({0})_|[_ .]({0})$"
_CENTRE = re.compile(_STATISTIC.format("mean|average|avg|median"), re.I)
_BOUND = re.compile(
    _STATISTIC.format(r"min(imum)?|max(imum)?|lower|upper|ci(95)?|(mean ?)?[-+] ?\d? ?(sd|std(d?ev)?)"), re.I
)


class Measure(Enum):
    """A measure is a quantity that a series may hold.

    Its value is the pattern of its titles, and the first that matches holds.
    """

    DEVIATION = (
        r"(^|[\W_])(std|stdev|stddev|std.?err\w*|(standard.)?deviation|variance|fwhm|bbl|error.?bars?|uncertaint\w+"
        r"|snr)([\W_]|$)|^(errors?|err|sd|s\.d\.|se|sigma|σ|noise)\W*(\W.{0,12}[)\]])?$"
        r"|[_ ](sd|err|error|sigma|unc)\W*$|^(±|\+/-)|^err(or)?[_ ](minus|plus|low|high)|abweichung|[eé]cart.type"
        r"|desviaci|desvio|deviazione|标准差"
    )
    ABSORBANCE = (
        r"absorban|absorbanz|^abs\b\.?\W*(a\.?u\.?)?\W*$|log\W{0,2}(10)?\W*1\s*/\s*[RT]|-\s*log\W{0,2}(10)?\W*R\b"
        r"|optical density|吸光度"
    )
    KUBELKA_MUNK = r"kubelka|^K-?M$|^F\(R\w*\)$|^K/S$"
    TRANSMITTANCE = r"transmi(tt|ss)|^%\s*T$|^T\W*%\W*$"
    REFLECTANCE = r"refle[ckx]|réflec|\brefl\b|^(reff|rfl|rrs)$|albedo|^%\s*R$|^R\W*%\W*$|^ratio\b|^I/F$|反射"
    LIGHT = r"radian(ce|z)|\bcounts\b|[(\[](dn|adu|cts)[)\]]|\b[umµμ]?W ?[/ .*]\W*c?m|\bsr\b|^(dn|raw|intensity)\b\W*$"
    OTHER = (
        r"^(band|channel|pixel|index|(band|channel|pixel)[ _]?(no|nr|number|#)\.?|temp(erature)?|gain|flags?|quality|"
        r"weights?|n|(bin)?count|(integration )?time|(band)?width|resolution|continuum([ _-]removed)?|lat(itude)?|"
        r"lon(gitude)?|elev(ation)?|(good|bad)[ _]?(wavelengths?|bands?)|baseline \d+ ?%[TR])\W*([(\[].*)?$"
    )
    UNKNOWN = ""


def measure_of(title: str) -> Measure:
    return next(measure for measure in Measure if re.search(measure.value, title.strip(), re.I))


def measure_of_unit(unit: str) -> Measure:
    """Return the measure that a header gives as the values' unit, where a lone letter cannot be a sample's name."""
    return Measure.ABSORBANCE if unit.strip() in ("A", "OD") else measure_of(unit)


def are_bounds(titles: Sequence[str]) -> list[bool]:
    """Return for each title whether it names a least or greatest value, or the like, beside a mean or a median."""
    has_centre = any(map(_CENTRE.search, titles))
    return [has_centre and bool(_BOUND.search(title)) for title in titles]


def as_reflectance(values: np.ndarray, measure: Measure) -> np.ndarray:
    """Return absorbance, log(1/R), or the Kubelka-Munk function as reflectance, and any other values as they are."""
    with np.errstate(all="ignore"):
        if measure is Measure.ABSORBANCE:
            return np.where(abs(values) < _MOST_ABSORBANCE, 10.0**-values, np.nan)
        if measure is Measure.KUBELKA_MUNK:
            return 1 + values - np.sqrt(values * (values + 2))
    return values


def with_measure_noted(spectrum: Spectrum, measure: Measure) -> Spectrum:
    """Return the spectrum with what the user must know of the quantity that it was read from."""
    if measure is Measure.TRANSMITTANCE:
        return replace(spectrum, doubt="The values are transmittance, and were taken as if they were reflectance.")
    if measure in (Measure.ABSORBANCE, Measure.KUBELKA_MUNK):
        name = "absorbance, log(1/R)" if measure is Measure.ABSORBANCE else "the Kubelka-Munk function"
        return replace(spectrum, assumed=(*spectrum.assumed, f"The values are {name}, and were turned to reflectance."))
    return replace(spectrum, is_reflectance=False, doubt="") if measure is Measure.LIGHT else spectrum


def is_converted(measure: Measure) -> bool:
    """Return whether `as_reflectance` gives fractions for it, so that no scale is to be guessed."""
    return measure in (Measure.ABSORBANCE, Measure.KUBELKA_MUNK)
