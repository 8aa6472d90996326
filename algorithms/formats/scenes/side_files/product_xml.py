"""EnMAP and DESIS: the METADATA.XML that describes the bands of a product's spectral image."""

from __future__ import annotations

import os
import re
from pathlib import Path

import numpy as np

from .... import limits
from ....errors import HyperSiftError
from ...geo.xml import Element
from ...text.encodings import decode
from ...text.units import to_nanometres
from ..band_metadata import set_gains
from ..source import BandTable, Source, Statement

_IMAGE = re.compile(r"(.*)SPECTRAL_IMAGE(_COG)?\.(tiff?|bsq|bil|bip|jp2)", re.I)
_METADATA = "METADATA.XML"
_NODATA = -32768
_TAGS = (("wavelengthCenterOfBand",), ("FWHMOfBand", "wavelengthWidthOfBand"), ("GainOfBand",), ("OffsetOfBand",))


def candidates(image: Path) -> list[Path]:
    """Only for the image under its delivered name: one made from it may have other bands or values."""
    match = _IMAGE.fullmatch(image.name)
    names = os.listdir(image.parent) if match and image.is_file() else []
    return [image.with_name(name) for name in names if match and name.upper() == match[1].upper() + _METADATA]


def images_of(metadata: Path) -> list[str]:
    return [name for name in sorted(os.listdir(metadata.parent)) if metadata in candidates(metadata.with_name(name))]


def read(path: Path, source: Source) -> Statement | None:
    limits.FILE_SIZE.check(path.stat().st_size / limits.MEGABYTE, path.name)
    tree = Element.parse(decode(path.read_bytes()), f"{path} is damaged. Download it again.")
    bands = [band for group in tree.all("bandCharacterisation") for band in group.all("bandID", "band")]
    table = BandTable(source.bands.count)
    if len(bands) != table.count:
        table.warnings.append(
            f"{path.name} describes {len(bands)} bands and the image has {table.count}, so it was not used. "
            "Use the files of one product, or give WAVELENGTHS and SCALE."
        )
        return Statement(path.name, table)
    try:
        centres, widths, gains, offsets = np.array(
            [[float(band.text_of(*tag) or "nan") for band in bands] for tag in _TAGS]
        )
    except ValueError as error:
        raise HyperSiftError(f"{path} is damaged ({error}). Download it again.") from None
    table.wavelengths = to_nanometres(centres, "nm", widths)
    set_gains(table, gains, offsets)
    table.nodata = _NODATA if source.bands.nodata is None else None
    return Statement(path.name, table.of_counts(source.dtype, path.name))
