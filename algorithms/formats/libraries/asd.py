"""ASD FieldSpec binary files. Their text exports are plain tables."""

from __future__ import annotations

import re
import struct
from dataclasses import replace

import numpy as np

from ...errors import HyperSiftError
from .columns import ratio
from .files import File
from .spectrum import Entry, make_spectra

_HEADER_BYTES = 484
_KIND_AT, _WAVELENGTHS_AT, _FORMAT_AT, _CHANNELS_AT = 186, 191, 199, 204
_REFLECTANCE = 1
_FORMATS = {0: "<f4", 1: "<i4", 2: "<f8"}
_REFERENCE_HEADER = struct.Struct("<hqqH")  # Whether one was taken, two times, and the length of a text.


def recognises(file: File) -> bool:
    return re.match(rb"ASD|as[2-9d]", file.head) is not None and b"\0" in file.head[:_HEADER_BYTES]


def read(file: File) -> list[Entry]:
    data = file.bytes()
    try:
        first, step = struct.unpack_from("<ff", data, _WAVELENGTHS_AT)
        (channels,) = struct.unpack_from("<H", data, _CHANNELS_AT)
        dtype = np.dtype(_FORMATS[data[_FORMAT_AT]])
        target = np.frombuffer(data, dtype, channels, _HEADER_BYTES)
        reference = (
            None if data.startswith(b"ASD") else _reference(data, _HEADER_BYTES + target.nbytes, dtype, channels)
        )
    except (struct.error, ValueError, KeyError):
        raise HyperSiftError("it is a cut-off or damaged ASD file. Copy it from the instrument again.") from None
    if not (0 < first < 1e5 and 0 < step < 1e3):
        raise HyperSiftError("its header gives no wavelengths, so it is damaged. Copy it from the instrument again.")
    values = target if reference is None else ratio(target, reference)
    (spectrum,) = make_spectra([file.stem], first + step * np.arange(channels), values, "nm", 1)
    spectrum = replace(spectrum, is_reflectance=reference is not None or data[_KIND_AT] == _REFLECTANCE)
    # A series saved as name.000, name.001 differs only in its endings.
    return [Entry.of(spectrum, file.name[len(file.stem) + 1 :])]


def _reference(data: bytes, start: int, dtype: np.dtype, channels: int) -> np.ndarray | None:
    taken, _, _, text_length = _REFERENCE_HEADER.unpack_from(data, start)
    return np.frombuffer(data, dtype, channels, start + _REFERENCE_HEADER.size + text_length) if taken else None
