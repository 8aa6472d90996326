"""JCAMP-DX, with its values plain or compressed, as a list of points, and in one block or several."""

from __future__ import annotations

import re
from decimal import Decimal

import numpy as np

from ...errors import HyperSiftError
from .files import File
from .quantities import Measure, as_reflectance, is_converted, measure_of_unit, with_measure_noted
from .spectrum import Entry, NotASpectrum, Spectrum, make_entries, make_spectra
from .table.axes import in_even_steps
from .table.series import Series, spectra_among

_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]\d+)?"
_WITH_EXPONENT = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_COMPRESSED = re.compile(rf"\?|[@%A-Za-s]\d*\.?\d*|{_PLAIN}")
# A letter stands for a number's sign and first digit, and says whether it is a value, a difference or a count.
_VALUES = dict(zip("ihgfedcba@ABCDEFGHI", range(-9, 10)))
_DIFFERENCES = dict(zip("rqponmlkj%JKLMNOPQR", range(-9, 10)))
_REPEATS = dict(zip("STUVWXYZs", range(1, 10)))
_PARTS = {"PROCESSED": "sample", "DARK": "dark", "REFERENCE": "white"}
_PART = re.compile(rf"\b({'|'.join(_PARTS)}) SPECTRUM$", re.I)
_COEFFICIENT = re.compile(r"mol\b|epsilon|coefficient|absorptivity|cross.section", re.I)
_MOST_POINTS, _MOST_PEAKS = 2_000_000, 50
# What NTUPLES lists for each variable, and what a plain block calls it for X and for Y.
_OF_TUPLES = {
    "UNITS": ("XUNITS", "YUNITS"),
    "FACTOR": ("XFACTOR", "YFACTOR"),
    "FIRST": ("FIRSTX",),
    "LAST": ("LASTX",),
    "VARDIM": ("NPOINTS",),
}


def recognises(file: File) -> bool:
    return bool(
        re.match(r"##\s*(TITLE|JCAMP)", file.head_text, re.I) and re.search(r"##\s*JCAMP", file.head_text, re.I)
    )


def read(file: File) -> list[Entry]:
    text = re.sub(r"\$\$.*", "", "\n".join(file.lines()))
    blocks: list[dict[str, str]] = [{}]
    for label, value in re.findall(r"^\s*##([^=\n]*)=(.*?)(?=^\s*##|\Z)", text, re.M | re.S):
        label = re.sub(r"[\s/_-]", "", label).upper()
        if label == "TITLE" and "TITLE" in blocks[-1]:
            blocks.append({})
        blocks[-1][label] = value.strip()
        if label == "DATATABLE":
            blocks.insert(-1, _page_as_block(blocks[-1]))
        elif label == "PEAKTABLE" and _is_whole_spectrum(value):
            blocks[-1].setdefault("XYPOINTS", value.strip())
    blocks = [block for block in blocks if block.keys() & {"XYDATA", "XYPOINTS"}]
    if not blocks:
        raise NotASpectrum("it is JCAMP-DX with no XYDATA or XYPOINTS, such as a list of peaks. Export the spectrum.")
    parts = {match[1].upper(): block for block in blocks if (match := _PART.search(block.get("TITLE", "")))}
    if {"PROCESSED", "REFERENCE"} <= parts.keys():
        return make_entries(_from_parts(parts, file.stem))
    return make_entries([_spectrum(block, file.stem) for block in blocks])


def _page_as_block(tuples: dict[str, str]) -> dict[str, str]:
    """Return the latest page of NTUPLES as a plain block, or an empty one if it is not one variable against another."""
    listed = {label: [cell.strip() for cell in tuples.get(label, "").upper().split(",")] for label in _OF_TUPLES}
    symbols = [cell.strip() for cell in tuples.get("SYMBOL", "").upper().split(",")]
    form = re.match(r"\((\w)(?:\+\+\(|,?)(\w)\.\.", tuples["DATATABLE"].replace(" ", "").upper())
    if not form or not set(form.groups()) <= set(symbols):
        return {}
    return {"TITLE": tuples.get("TITLE", ""), "XYDATA": tuples["DATATABLE"]} | {
        name: cell
        for label, names in _OF_TUPLES.items()
        for name, symbol in zip(names, form.groups())
        if (cell := dict(zip(symbols, listed[label])).get(symbol))
    }


def _is_whole_spectrum(peaks: str) -> bool:
    """Return whether a table of peaks has many points in even steps, as Texas Instruments' NIRscan writes a scan."""
    axis = np.array(re.findall(rf"^\s*({_PLAIN})\s*,\s*{_PLAIN}\s*$", peaks, re.M), float)
    return len(axis) > _MOST_PEAKS and in_even_steps(axis)


def _from_parts(parts: dict[str, dict[str, str]], stem: str) -> list[Spectrum]:
    """Return the spectra that a sample's block and its references amount to.

    Ocean Optics writes a block each for the sample, the dark and the white, in counts whatever their unit says.
    """
    points = {name: _points(block) for name, block in parts.items()}
    axis, values = points["PROCESSED"]
    if any(len(each) != len(axis) for each, _ in points.values()):
        raise HyperSiftError("its sample and its references have different numbers of points. Export it again.")
    series = [Series.of(_PARTS[name], "", each) for name, (_, each) in points.items()]
    if np.nanmedian(values) < 0.01 * np.nanmedian(points["REFERENCE"][1]):  # It has been divided already.
        series = [Series.of("", "", values)]
    return spectra_among(series, axis, parts["PROCESSED"].get("XUNITS", ""), stem)


def _spectrum(block: dict[str, str], stem: str) -> Spectrum:
    (axis, values), unit, quantity = _points(block), block.get("XUNITS", ""), block.get("YUNITS", "")
    if re.search(r"m/z|hz|ppm|second|minute", unit, re.I) or len(values) < 2:
        raise NotASpectrum(f"it is JCAMP-DX, but no optical spectrum: it has {len(values)} values against {unit}.")
    if _COEFFICIENT.search(quantity):
        raise NotASpectrum(f'its values are an absorption coefficient, "{quantity}". Give a spectrum of reflectance.')
    measure = measure_of_unit(quantity)
    name = " ".join(block.get("TITLE", "").split()) or stem
    values = as_reflectance(values, measure)
    (spectrum,) = make_spectra([name], axis, values, unit, 1 if is_converted(measure) else None)
    is_told = measure not in (Measure.UNKNOWN, Measure.OTHER, Measure.DEVIATION) or not quantity
    return with_measure_noted(spectrum, measure if is_told else Measure.LIGHT)


def _points(block: dict[str, str]) -> tuple[np.ndarray, np.ndarray]:
    def number(label: str, default: float | None = None) -> float:
        try:
            return float(block[label].split()[0].replace(",", ".")) if label in block or default is None else default
        except (KeyError, ValueError, IndexError):
            raise HyperSiftError(f"it has no number for ##{label}. Export it again.") from None

    form, _, table = block.get("XYDATA", block.get("XYPOINTS", "")).partition("\n")
    if "++" in form:
        values = _ordinates(table.splitlines())
        if len(values) != number("NPOINTS", len(values)):
            raise HyperSiftError(
                f"it has {len(values)} values where ##NPOINTS says {block['NPOINTS']}. Get a whole copy."
            )
        starts = np.array(re.findall(rf"^\s*({_PLAIN})", table, re.M), float) * number("XFACTOR", 1)
        if len(starts) == len(values):  # With one value a line, some programs write uneven steps.
            axis = starts
        elif "LASTX" in block or "DELTAX" not in block:
            axis = np.linspace(number("FIRSTX"), number("LASTX"), len(values))
        else:
            axis = number("FIRSTX") + number("DELTAX") * np.arange(len(values))
    else:
        if re.search(r"\d,\d+,?\s+-?\d+,\d", table) and "," in block.get("FIRSTX", ""):
            table = re.sub(r"(?<=\d),(?=\d)", ".", table)
        numbers = np.array([float(cell.replace("?", "nan")) for cell in re.findall(rf"\?|{_WITH_EXPONENT}", table)])
        if len(numbers) != 2 * number("NPOINTS", len(numbers) // 2):
            raise HyperSiftError("its points are not as many as ##NPOINTS says. Get a whole copy.")
        axis, values = numbers[::2] * number("XFACTOR", 1), numbers[1::2]
    return axis, values * number("YFACTOR", 1)


def _ordinates(lines: list[str]) -> np.ndarray:
    """Return the values of an X++(Y..Y) table. A line that follows a difference repeats the last value, as a check."""
    is_plain = not re.search(r"[@%A-DF-Za-df-s]", "".join(lines))
    values: list[Decimal] = []
    repeats_last = False
    for line in filter(str.strip, lines):
        start, step = len(values), None
        for token in re.findall(
            rf"\?|{_WITH_EXPONENT}" if is_plain and re.search(r"\d\s+\S", line) else _COMPRESSED, line
        )[1:]:
            if token[0] in _REPEATS and len(values) > start:
                count = min(int(_expanded(token, _REPEATS)), _MOST_POINTS) - 1
                values += [values[-1] + (step or 0) * times for times in range(1, count + 1)]
            elif token[0] in _DIFFERENCES and len(values) > start:
                values.append(values[-1] + (step := _expanded(token, _DIFFERENCES)))
            elif token[0] in _VALUES or not (token[0].isalpha() or token[0] == "%"):
                values.append(_expanded(token, _VALUES) if token[0] in _VALUES else Decimal(token.replace("?", "nan")))
                step = None
            else:
                raise HyperSiftError(f'a line of its values begins with "{token}". Export it again.')
            if len(values) > _MOST_POINTS:
                raise HyperSiftError(f"it has over {_MOST_POINTS:,} values in one spectrum. Export fewer.")
        if repeats_last and len(values) > start and values.pop(start) != values[start - 1]:
            raise HyperSiftError(f"its own check fails after value {start}, so it is damaged. Get a whole copy.")
        repeats_last = step is not None
    return np.array(values, float)


def _expanded(token: str, digits: dict[str, int]) -> Decimal:
    return Decimal(f"{digits[token[0]]}{token[1:]}")
