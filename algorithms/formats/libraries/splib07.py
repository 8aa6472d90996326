"""USGS Spectral Library 7: one value a line, with the wavelengths in a file of their own."""

from __future__ import annotations

import posixpath
import re
from functools import partial

import numpy as np

from ...errors import HyperSiftError
from ..text.numbers import Row, to_numbers
from .files import File
from .spectrum import Entry, NotASpectrum, Spectrum, make_spectra

_TITLE = re.compile(r'"?\s*(error\s?bars for )?(?:splib07\w*|s07\w*)\s+Record=\s*\d+:([^\r\n]*)', re.I)
_NAME_AND_CODES = re.compile(r"(.*?)\s*((ASDFR|ASDHR|ASDNG|BECK|NIC4|AVIRIS)\w*|(?<=\s)\w+)\s+(AREF|RREF|RTGC|TRAN)")
_NOT_SPECTRA = re.compile(
    r"wavelengths?\b|bandpass|wavenumber|resolution\b|error\s?bars|.*\b(?:SRF|response func)", re.I
)
_FOLDERS_UP = 3


def recognises(file: File) -> bool:
    return _TITLE.match(file.head_text) is not None


def read(file: File) -> list[Entry]:
    """Return the file's entry from its title alone. The values are parsed when the spectrum is wanted."""
    ((error_bars, title),) = _TITLE.findall(file.head_text[:300])[:1]
    title = title.strip(' \t",;')
    if error_bars or _NOT_SPECTRA.match(title):
        raise NotASpectrum(
            "it holds wavelengths, band widths or error bars. Choose a spectrum in one of the Chapter folders."
        )
    if "wavelength lists" not in file.store.cache:
        file.store.cache["wavelength lists"] = True
        file.store.consulted += [path for folder in _folders_above(file) for path in _lists_in(file, folder)]
    parts = _NAME_AND_CODES.fullmatch(title)
    name, code, instrument = (parts[1], parts[2], parts[3] or "") if parts else (title, "", "")
    chapter = re.fullmatch(r"Chapter\w_(\w+)", posixpath.basename(file.folder))
    category = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", chapter[1]) if chapter else ""
    return [Entry(name, partial(_load, File(file.store, file.path), name, instrument), category, code)]


def _load(file: File, name: str, instrument: str) -> Spectrum:
    try:
        values = _column(file)
        return make_spectra([name], _wavelengths(file, instrument, len(values)), values, "um", 1)[0]
    except HyperSiftError as error:
        raise HyperSiftError(f"{file.path}: {error}") from None


def _wavelengths(file: File, instrument: str, count: int) -> np.ndarray:
    """Return the nearest list of wavelengths of the right length.

    That is the instrument's own, or the one list of a convolved library.
    """
    for folder in _folders_above(file):
        paths = _lists_in(file, folder)
        own = [path for path in paths if instrument and re.sub("ASD..", "ASD", instrument) in posixpath.basename(path)]
        for path in own + paths:
            if path not in file.store.cache:
                listed = File(file.store, path)
                file.store.cache[path] = _column(listed) if recognises(listed) else np.zeros(0)
            if len(file.store.cache[path]) == count:
                return file.store.cache[path]
    raise HyperSiftError(
        f"no Wavelengths file with its {count} values lies beside it or above it. Keep the USGS folders as "
        "they came, and check that the file is whole."
    )


def _folders_above(file: File) -> list[str]:
    folders = [file.folder]
    while len(folders) < _FOLDERS_UP:
        folders.append(posixpath.dirname(folders[-1]))
    return folders


def _lists_in(file: File, folder: str) -> list[str]:
    names = (name for name in file.names_in(folder) if re.search(r"(wavelength|_waves?_).*\.txt$", name, re.I))
    return [posixpath.join(folder, name) for name in names]


def _column(file: File) -> np.ndarray:
    cells = [(number, cell) for number, line in enumerate(file.lines(), 1) if (cell := line.strip(' \t",;'))][1:]
    try:
        return np.array([float(cell) for _, cell in cells])
    except ValueError:
        return to_numbers([Row(number, [cell]) for number, cell in cells])[:, 0]
