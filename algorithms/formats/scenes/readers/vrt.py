"""GDAL's virtual rasters. Their sources know what the VRT does not, and GDAL reads a cut source as zeros."""

from __future__ import annotations

import os
import re
from contextlib import closing

import numpy as np

from ....errors import HyperSiftError
from ...geo.gdal_access import as_text, gdal
from ...geo.xml import Element
from ...text.units import to_nanometres
from ..metadata_precedence import ResolvedSource
from ..request import SceneRequest
from ..side_files import add_side_files
from ..source import BandTable, Source, StatedMetadata
from .envi import Envi
from .raster import Raster, place_by_geolocation
from .scene_file import SceneFile

_CHANGES_VALUES = ("ScaleRatio", "ScaleOffset", "LUT", "Exponent", "PixelFunctionType")


def recognises(file: SceneFile) -> bool:
    return file.driver == "VRT"


def read(file: SceneFile) -> Source:
    raster = Raster(file.path)
    with raster.dataset() as dataset:
        tree = Element.parse(as_text(dataset.GetMetadata("xml:VRT")[0]), f"{file.path} is damaged. Build it again.")
    bands = [band for number, band in enumerate(tree.all("VRTRasterBand"), 1) if number in raster.numbers]
    warped = tree.all("SourceDataset")
    sources: dict[str, ResolvedSource] = {}
    origins: list[tuple[BandTable, int, bool]] = []
    for number, band in zip(raster.numbers.tolist(), bands):
        paths = [_path(name, file.path) for name in warped or band.all("SourceFilename")]
        if band.text_of("subClass") == "VRTRawRasterBand":
            _check_raw(band, paths[0], raster)
            continue
        for path in paths:
            if path not in sources:
                sources[path] = _checked_source(path, file)
        index = (number if warped else int(re.sub(r"\D", "", band.text_of("SourceBand")) or 1)) - 1
        if paths and index < sources[paths[0]].bands.count:
            origins.append((sources[paths[0]].bands, index, not band.all(*_CHANGES_VALUES)))
    raster.files += [path for source in sources.values() for path in source.files]
    raster.chunk = next((source.chunk for source in sources.values() if source.chunk), None)
    if len(origins) == raster.bands.count:
        raster.side_files = [StatedMetadata("the VRT's sources", _inherited(origins, raster.bands))]
    place_by_geolocation(raster)
    return add_side_files(raster)


def _path(name: Element, vrt: str) -> str:
    return os.path.join(os.path.dirname(vrt), name.text) if name.text_of("relativeToVRT") == "1" else name.text


def _checked_source(path: str, file: SceneFile) -> ResolvedSource:
    if os.path.realpath(path) in file.within:
        raise HyperSiftError(f"{file.path} is among its own sources. Build it again under another name.")
    try:
        with closing(file.open_source(path, "", file.within)) as source:
            if isinstance(source, Envi):
                source.through_gdal().close()
            resolved = ResolvedSource(source, SceneRequest(path))
    except HyperSiftError as error:
        raise HyperSiftError(f"A source of {file.path} is at fault. {error}") from None
    if not source.is_drawn_by_qgis:  # GDAL's own view of its bands is then another.
        resolved.bands = BandTable(0)
    return resolved


def _check_raw(band: Element, path: str, raster: Raster) -> None:
    size = gdal.GetDataTypeSize(gdal.GetDataTypeByName(band.text_of("dataType"))) // 8
    step = int(band.text_of("PixelOffset") or size)
    line = int(band.text_of("LineOffset") or step * raster.grid.width)
    end = (
        int(band.text_of("ImageOffset") or 0) + line * (raster.grid.height - 1) + step * (raster.grid.width - 1) + size
    )
    if os.path.isfile(path) and os.path.getsize(path) < end:
        raise HyperSiftError(f"{path} is incomplete: {raster.path} needs {end:,} bytes of it. Get a whole copy.")


def _inherited(origins: list[tuple[BandTable, int, bool]], own: BandTable) -> BandTable:
    """Return the band table that a VRT inherits from its sources.

    `origins` has, for each band's first source, its table, its band there, and whether its values pass unchanged.
    """
    table = BandTable(len(origins))
    known = [(source.wavelengths, index) for source, index, _ in origins if source.wavelengths]
    if len(known) == table.count:
        widths = np.array([np.nan if found.widths is None else found.widths[index] for found, index in known])
        table.wavelengths = to_nanometres(np.array([found.centres[index] for found, index in known]), "nm", widths)
    flagged = np.array([source.flagged is not None and source.flagged[index] for source, index, _ in origins])
    table.flagged = flagged if flagged.any() else None
    scalings = [(scaling, index) for source, index, same in origins if same and (scaling := source.scaling)]
    if len(scalings) == table.count:
        table.gains, table.offsets = np.array(
            [(gains[index], offsets[index]) for (gains, offsets), index in scalings]
        ).T
    if own.nodata is None and all(same for _, _, same in origins):
        table.nodata = origins[0][0].nodata
    return table
