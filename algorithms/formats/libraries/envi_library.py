"""ENVI spectral libraries: raw numbers, one spectrum a line, described by a header."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ... import limits
from ...errors import HyperSiftError
from ..text.encodings import decode
from ..text.envi_header import EnviHeader, data_names, header_names
from ..text.numbers import split_rows
from .files import File
from .material_names import class_among
from .spectrum import Entry, NotASpectrum, make_entries, make_spectra

_STANDS_IN = "stands in"
_NOT_SPECTRA = re.compile(r"(wavelengths|resolution)\s+in\b|bandpass|error\s?bars", re.I)


def recognises(file: File) -> bool:
    return _is_header(file) or _header_of(file) is not None or file.name.lower().endswith(".sli")


def is_header_of_data(file: File) -> bool:
    """Return whether the file is a header with its data file beside it.

    In a folder the data file stands for the library, so that it is read once.
    """
    return file.name.lower().endswith(".hdr") and _data_of(file) is not None


def read(file: File) -> list[Entry]:
    header_file, data_file = (file, _data_of(file)) if _is_header(file) else (_header_of(file), file)
    if header_file is None or data_file is None:
        raise HyperSiftError(
            "an ENVI library is a data file and a .hdr header, and one is missing. Put both in one folder."
        )
    header = EnviHeader.parse(decode(header_file.bytes()))
    if (header.get("samples"), header.get("lines")) == ("1", "1"):  # One pixel is how Resonon saves a spectrum.
        header.update(samples=header.get("bands", "1"))
    elif "library" not in header.get("file type", "").lower() and "spectra names" not in header:
        raise NotASpectrum("it is an ENVI image, not a spectral library. To take spectra from an image, use SAMPLES.")
    values = _values(header, data_file)
    count, samples = values.shape
    numbered = [f"{data_file.stem} {number + 1}" for number in range(count)] if count > 1 else [data_file.stem]
    names = header.names("spectra names") or numbered
    if len(names) != count:
        raise HyperSiftError(f"its header has {len(names)} names for {count} spectra. Remove any comma from the names.")
    good = header.numbers("bbl", samples)
    values[(values == header.number("data ignore value")) | (False if good is None else good == 0)] = np.nan
    for prefix in ("data reflectance", "data"):
        if (gains := header.numbers(f"{prefix} gain values", int(header.get("bands") == "1") or samples)) is not None:
            offsets = header.numbers(f"{prefix} offset values", len(gains))
            values = values * gains + (0 if offsets is None else offsets)
            break
    rows = [row for row, name in enumerate(names) if not _NOT_SPECTRA.match(name)]
    classes = _classes(data_file)
    names = [names[row] for row in rows]
    axis, unit = header.numbers("wavelength", samples), header.get("wavelength units", "")
    divisor = header.number("reflectance scale factor")
    fields = [classes.get(name, {}) for name in names]
    stand_ins = [described.pop(_STANDS_IN, "") for described in fields]
    categories = [", ".join(dict.fromkeys(filter(None, described.values()))) for described in fields]
    spectra = make_spectra(names, axis, values[rows], unit, divisor, categories, list(map(class_among, fields)))
    return make_entries([replace(spectrum, stands_in=other) for spectrum, other in zip(spectra, stand_ins)])


def _values(header: EnviHeader, file: File) -> np.ndarray:
    count, samples = header.whole_number("lines"), header.whole_number("samples")
    limits.SPECTRA.check(count, "it")
    if not count * samples:
        raise HyperSiftError("its header gives it no size. Mend the header.")
    dtype = header.dtype
    offset, data = header.whole_number("header offset", 0), file.bytes()
    if len(data) < (needed := offset + count * samples * dtype.itemsize):
        raise HyperSiftError(
            f"it is incomplete: {len(data):,} bytes where its header needs {needed:,}. Get a whole copy."
        )
    with np.errstate(invalid="ignore"):
        return np.frombuffer(data, dtype, count * samples, offset).reshape(count, samples).astype(float)


def _classes(data_file: File) -> dict[str, dict[str, str]]:
    """Return each spectrum's fields by its name, from the CSV that EnMAP-Box keeps beside the library."""
    table = data_file.beside(f"{data_file.stem}.csv")
    if table is None or not table.head_text.lower().startswith("spectra names"):
        return {}
    header, *rows = split_rows(table.lines(), separator=",")
    return {row.cells[0]: dict(zip(header.cells[1:], row.cells[1:])) for row in rows}


def _is_header(file: File) -> bool:
    return re.match(r"ENVI\s*[\r\n]", file.head_text) is not None


def _header_of(file: File) -> File | None:
    header = file.beside(*header_names(file.name))
    return header if header and data_names(header.name, [file.name]) and _is_header(header) else None


def _data_of(header: File) -> File | None:
    return header.beside(*data_names(header.name, list(header.names_in(header.folder))))
