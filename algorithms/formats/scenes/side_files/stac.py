"""A STAC item: one named after the image, or one in its folder with an asset that points to it."""

from __future__ import annotations

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from .... import limits
from ...text.encodings import decode
from ...text.units import to_nanometres
from ..band_metadata import set_gains
from ..source import BandTable, Source, StatedMetadata

_MOST_FILES, _MOST_BYTES = 50, 8 * limits.MEGABYTE


def candidates(image: Path) -> list[Path]:
    names = sorted(os.listdir(image.parent)) if image.is_file() else []
    others = [image.with_name(name) for name in names if name.lower().endswith(".json")][:_MOST_FILES]
    return [path for path in dict.fromkeys([*_named_after(image), *others]) if _lists_of(path, image)]


def read(path: Path, source: Source) -> StatedMetadata | None:
    lists, table = _lists_of(path, Path(source.path)), BandTable(source.bands.count)
    bands: list[dict[str, Any]] = [{} for _ in range(table.count)]
    for listed in lists:
        if len(listed) != table.count:
            table.warnings.append(
                f"{path.name} describes {len(listed)} bands and the image has {table.count}, so it was not used. "
                "Give WAVELENGTHS."
            )
            return StatedMetadata(path.name, table)
        for band, entry in zip(bands, listed):
            band.update({key.rpartition(":")[2]: value for key, value in entry.items()})

    def numbers(key: str) -> np.ndarray | None:
        with suppress(KeyError, TypeError, ValueError):
            return np.array([float(band[key]) for band in bands])
        return None

    if (centres := numbers("center_wavelength")) is not None:
        table.wavelengths = to_nanometres(centres, "um", numbers("full_width_half_max"))
    set_gains(table, numbers("scale"), numbers("offset"))
    table.nodata = None if (nodata := numbers("nodata")) is None else float(nodata[0])
    is_counts = "int" in str(bands[0].get("data_type"))
    return StatedMetadata(path.name, table.of_counts(source.dtype, path.name) if is_counts else table)


def _named_after(image: Path) -> list[Path]:
    return [image.parent / f"{name}{end}" for name in (image.name, image.stem) for end in (".stac.json", ".json")]


def _lists_of(path: Path, image: Path) -> list[list[dict[str, Any]]]:
    """Return the item's lists of bands for that image, with what it says of all bands put into each."""
    try:
        item = json.loads(decode(path.read_bytes())) if path.stat().st_size < _MOST_BYTES else {}
        assets = list(item.get("assets", {}).values())
        own = [asset for asset in assets if re.split(r"[/\\]", unquote(asset.get("href", "")))[-1] == image.name]
        if not own and (assets or path not in _named_after(image)):
            return []
        said = {**item.get("properties", {}), **(own[0] if own else {})}
        shared = {key: said[key] for key in ("raster:scale", "raster:offset", "nodata") if key in said}
        return [
            [{**shared, **band} for band in said[key]] for key in ("eo:bands", "raster:bands", "bands") if key in said
        ]
    except (OSError, ValueError, AttributeError, TypeError, RecursionError):
        return []
