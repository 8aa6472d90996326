"""EnMAP and DESIS: the METADATA.XML that describes the bands of a product's spectral image."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from .... import limits
from ....errors import HyperSiftError
from ...geo.gdal_access import WGS_84, spatial_reference
from ...geo.grid import Grid
from ...geo.xml import Element
from ...text.encodings import decode
from ...text.units import to_nanometres
from ..band_metadata import set_gains
from ..quantity import RADIANCE, Quantity
from ..source import BandTable, Source, StatedMetadata

IMAGE = re.compile(r"(.*)SPECTRAL_IMAGE(_VNIR|_SWIR)?(_COG)?\.(tiff?|geotiff|bsq|bil|bip|jp2)", re.I)
_METADATA_SUFFIX = "METADATA.XML"
_NODATA = -32768
_RPC_NAMES = {
    f"{ours}_{part}": f"{theirs}_{part}"
    for ours, theirs in {"ROW": "LINE", "COL": "SAMP", "LAT": "LAT", "LONG": "LONG", "HEIGHT": "HEIGHT"}.items()
    for part in ("OFF", "SCALE")
}
_TAGS = (("wavelengthCenterOfBand",), ("FWHMOfBand", "wavelengthWidthOfBand"), ("GainOfBand",), ("OffsetOfBand",))


def candidates(image: Path) -> list[Path]:
    """Return the METADATA.XML beside an image that has its delivered name.

    An image made from that one may have other bands or values.
    """
    match = IMAGE.fullmatch(image.name)
    names = os.listdir(image.parent) if match and image.is_file() else []
    return [image.with_name(name) for name in names if match and name.upper() == match[1].upper() + _METADATA_SUFFIX]


def images_of(metadata: Path) -> list[str]:
    return [name for name in sorted(os.listdir(metadata.parent)) if metadata in candidates(metadata.with_name(name))]


def read(path: Path, source: Source) -> StatedMetadata | None:
    limits.FILE_SIZE.check(path.stat().st_size / limits.MEGABYTE, path.name)
    tree = Element.parse(decode(path.read_bytes()), f"{path} is damaged. Download it again.")
    bands = [band for group in tree.all("bandCharacterisation") for band in group.all("bandID", "band")]
    table, name = BandTable(source.bands.count), Path(source.path).name.upper()
    detector = next((each for each in ("VNIR", "SWIR") if f"IMAGE_{each}" in name), "")
    if detector and table.count < len(bands):
        stated = tree.text_of(f"numberOf{detector}Bands") or str(table.count)
        count = int(stated) if stated.isdecimal() else table.count
        bands = bands[:count] if detector == "VNIR" else bands[-count:]
        table.notes.append(
            f"This is the {detector} detector alone. At this level the two do not see the same ground, so the other is "
            "a scene of its own. L1C and L2A have both."
        )
    if len(bands) != table.count:
        table.warnings.append(
            f"{path.name} describes {len(bands)} bands and the image has {table.count}, so it was not used. "
            "Use the files of one product, or give WAVELENGTHS and SCALE."
        )
        return StatedMetadata(path.name, table)
    try:
        centres, widths, gains, offsets = np.array(
            [[float(band.text_of(*tag) or "nan") for band in bands] for tag in _TAGS]
        )
    except ValueError as error:
        raise HyperSiftError(f"{path} is damaged ({error}). Download it again.") from None
    table.wavelengths = to_nanometres(centres, "nm", widths)
    set_gains(table, gains, offsets)
    if (np.diff(centres) >= 0).all() and not detector:  # Sorted, so that the detectors' bands alternate.
        listed = [each.text_of("expectedChannelsList") for each in tree.all("swirProductQuality")]
        numbers = [int(number) for number in re.findall(r"\d{1,4}", " ".join(listed))]
        table.detectors = np.isin(np.arange(table.count) + 1, numbers).astype(int)
    table.nodata = _NODATA if source.bands.nodata is None else None
    if level := re.search(r"[-_]L1[BC]-", name):
        table.quantity = Quantity(RADIANCE, f"it is of level {level[0].strip('-_')}")
    grid = None if source.grid.is_placed else _by_rpc(tree, bands[len(bands) // 2].text_of("number"), source.grid)
    if grid:
        table.notes.append(
            "Its RPC model places it at the scene's mean height, so hills are displaced if it looks aslant."
        )
    elif level and not source.grid.is_placed:
        table.warnings.append(
            f"It is a swath, and {path.name} has nothing that places it. Results have no coordinates."
        )
    return StatedMetadata(path.name, table.of_counts(source.dtype, path.name), grid)


def _by_rpc(tree: Element, band: str, grid: Grid) -> Grid | None:
    """Return the grid with that band's rational polynomials, if they are for an image of this size."""
    models = [each for group in tree.all("RPC") for each in group.all("bandID") if each.text_of("number") == band]
    if not models or [tree.text_of(f"{side}OfScene") for side in ("width", "height")] != [
        str(grid.width),
        str(grid.height),
    ]:
        return None
    rpc = {theirs: models[0].text_of(ours) for ours, theirs in _RPC_NAMES.items()}
    for ours, theirs in (("ROW", "LINE"), ("COL", "SAMP")):
        for part in ("NUM", "DEN"):
            rpc[f"{theirs}_{part}_COEFF"] = " ".join(
                models[0].text_of(f"{ours}_{part}_{term:02}") for term in range(1, 21)
            )
    try:
        # GDAL takes the ground to be at height 0.
        rpc["HEIGHT_OFF"] = str(
            float(rpc["HEIGHT_OFF"]) - float(tree.text_of("meanGroundElevation") or rpc["HEIGHT_OFF"])
        )
        is_whole = len(list(map(float, " ".join(rpc.values()).split()))) == len(_RPC_NAMES) + 80
    except ValueError:
        return None
    return replace(grid, crs=spatial_reference(WGS_84).ExportToWkt(), rpc=rpc) if is_whole else None
