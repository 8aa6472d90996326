"""EnMAP L2A: an ordinary raster whose bands are described in a METADATA.XML beside it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from .... import limits
from ....errors import HyperSiftError
from ...geo.gdal_access import checked, gdal, gdal_errors
from ...text.encodings import decode
from ...text.units import to_nanometres
from ..source import Source
from .file import SceneFile
from .raster import Raster

_NODATA = -32768
_TAGS = ("wavelengthCenterOfBand", "FWHMOfBand", "GainOfBand", "OffsetOfBand")


def recognises(file: SceneFile) -> bool:
    return bool(_metadata_name(Path(file.path)))


def read(file: SceneFile) -> Source:
    raster, name = Raster(file.path), _metadata_name(Path(file.path))
    table = raster.bands
    centres, widths, gains, offsets = _read_bands(Path(file.path).with_name(name), table.count)
    table.wavelengths = to_nanometres(centres, "nm", widths)
    if table.gains is None and np.all(gains > 0):
        table.gains, table.offsets, table.divisor = gains, np.nan_to_num(offsets), None
    if table.nodata is None:
        table.nodata = _NODATA
    table.notes.append(f"The bands are described by {name}.")
    return raster


def _metadata_name(image: Path) -> str:
    product, found, _ = image.name.upper().partition("SPECTRAL_IMAGE")
    beside = os.listdir(image.parent) if found and image.is_file() else []
    return next((name for name in beside if name.upper() == f"{product}METADATA.XML"), "")


def _read_bands(path: Path, count: int) -> np.ndarray:
    limits.FILE_SIZE.check(path.stat().st_size / limits.MEGABYTE, path.name)
    with gdal_errors(f"{path} is damaged. Download it again."):
        tree = checked(gdal.ParseXMLString(decode(path.read_bytes())))
    bands = [band for group in _descendants(tree, "bandCharacterisation") for band in _descendants(group, "bandID")]
    if len(bands) != count:
        raise HyperSiftError(
            f"{path} describes {len(bands)} bands and the image has {count}. Use the files of one L2A product."
        )
    try:
        return np.array([[_number(band, tag) for band in bands] for tag in _TAGS])
    except ValueError as error:
        raise HyperSiftError(f"{path} is damaged ({error}). Download it again.") from None


def _descendants(node: list[Any], tag: str) -> list[Any]:
    """GDAL gives a node as [kind, name or text, *children]."""
    if node[0] == gdal.CXT_Element and node[1] == tag:
        return [node]
    return [found for child in node[2:] for found in _descendants(child, tag)]


def _number(band: list[Any], tag: str) -> float:
    texts = [child[1] for node in _descendants(band, tag) for child in node[2:] if child[0] == gdal.CXT_Text]
    return float(texts[0]) if texts else np.nan
