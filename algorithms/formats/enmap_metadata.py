"""EnMAP L2A: an ordinary raster whose bands are described in a METADATA.XML beside it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..errors import HyperSiftError
from .gdal_access import checked, gdal, gdal_errors
from .source import BandTable
from .text import decode
from .units import to_nanometres

_NODATA = -32768
_TAGS = ("wavelengthCenterOfBand", "FWHMOfBand", "GainOfBand", "OffsetOfBand")


def complete_from_enmap(table: BandTable, image: Path) -> None:
    """Fill in what the image itself does not say."""
    product, found, _ = image.name.upper().partition("SPECTRAL_IMAGE")
    if not found or not image.is_file():
        return
    name = next((name for name in os.listdir(image.parent) if name.upper() == f"{product}METADATA.XML"), None)
    if name is None:
        return
    centres, widths, gains, offsets = _read_bands(image.parent / name, table.count)
    table.wavelengths = to_nanometres(centres, "nm", widths)
    if table.gains is None and np.all(gains > 0):
        table.gains, table.offsets, table.divisor = gains, np.nan_to_num(offsets), None
    if table.nodata is None:
        table.nodata = _NODATA
    table.notes.append(f"The bands are described by {name}.")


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
