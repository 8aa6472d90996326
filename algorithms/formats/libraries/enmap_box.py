"""EnMAP-Box libraries: GeoPackage or GeoJSON features with each spectrum in a field."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from ... import limits
from ...errors import HyperSiftError
from ..text.encodings import decode
from .enmap_box_profiles import decode_profile
from .files import File
from .material_names import class_among
from .spectrum import Entry, NotASpectrum, make_entries, make_spectra

_SQLITE = b"SQLite format 3\0"


def recognises(file: File) -> bool:
    return file.head.startswith(_SQLITE) or file.head_text.startswith("{")


def read(file: File) -> list[Entry]:
    entries = []
    features = _geopackage(file) if file.head.startswith(_SQLITE) else _geojson(file)
    for number, fields in enumerate(features, 1):
        profiles = {key: profile for key, value in fields.items() if (profile := _profile(value))}
        texts = {key.lower(): value for key, value in fields.items() if isinstance(value, str) and key not in profiles}
        name = texts.pop("name", "") or f"{file.stem} {number}"
        category = ", ".join(dict.fromkeys(text for text in texts.values() if 0 < len(text) < 80))
        for key, profile in profiles.items():
            entries += _entries(f"{name} {key}" if len(profiles) > 1 else name, profile, category, class_among(texts))
        limits.SPECTRA.check(len(entries), "it")
    if not entries:
        raise NotASpectrum("none of its features holds a spectral profile. Choose a library saved by EnMAP-Box.")
    return entries


def _entries(name: str, profile: dict[str, Any], category: str, material: str) -> list[Entry]:
    try:
        values, axis, good = (np.array(profile[key], float) if profile.get(key) else None for key in ("y", "x", "bbl"))
        if (
            values is None
            or values.ndim != 1
            or any(other is not None and other.shape != values.shape for other in (axis, good))
        ):
            raise ValueError
    except (ValueError, TypeError, OverflowError):
        raise HyperSiftError(
            f'the profile of "{name}" is not lists of numbers of one length. Save the library again.'
        ) from None
    if good is not None:
        values[good == 0] = np.nan
    if not np.isfinite(values).any():
        return []
    return make_entries(
        make_spectra([name], axis, values, str(profile.get("xUnit") or ""), None, [category], [material])
    )


def _profile(value: object) -> dict[str, Any] | None:
    value = decode_profile(value)
    return value if isinstance(value, dict) and isinstance(value.get("y"), list) and value["y"] else None


def _geojson(file: File) -> list[dict[str, Any]]:
    try:
        features = json.loads(decode(file.bytes())).get("features")
    except (ValueError, RecursionError) as error:
        raise HyperSiftError(f"it is not valid JSON ({error}). Get a whole copy.") from None
    listed = features if isinstance(features, list) else []
    return [
        feature["properties"]
        for feature in listed
        if isinstance(feature, dict) and isinstance(feature.get("properties"), dict)
    ]


def _geopackage(file: File) -> list[dict[str, Any]]:
    from ..geo.datasets import open_dataset  # The other formats need no GDAL.
    from ..geo.gdal_access import gdal, gdal_errors, ogr

    def fields(feature: Any) -> Iterator[tuple[str, Any]]:
        for index in range(feature.GetFieldCount()):
            definition = feature.GetFieldDefnRef(index)
            if feature.IsFieldSetAndNotNull(index) and definition.GetType() in (ogr.OFTBinary, ogr.OFTString):
                data = bytes(feature.GetFieldAsBinary(index))
                yield definition.GetName(), data if definition.GetType() == ogr.OFTBinary else decode(data)

    limits.FILE_SIZE.check(file.store.size(file.path) / limits.MEGABYTE, "it")
    path, problem = file.store.gdal_path(file.path), "it is a damaged GeoPackage. Get a whole copy."
    with open_dataset(path, problem, gdal.OF_VECTOR, ["GPKG", "SQLite"]) as dataset, gdal_errors(problem, strict=True):
        layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
        return [dict(fields(feature)) for layer in layers for feature in layer]
