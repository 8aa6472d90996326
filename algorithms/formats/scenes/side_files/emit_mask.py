"""EMIT's mask beside its granule, where both have been saved as ENVI or GeoTIFF with their bands' names."""

from __future__ import annotations

import os
import re
from functools import partial
from pathlib import Path

import numpy as np

from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...geo.datasets import open_dataset
from ...geo.gdal_access import as_text, gdal_errors, or_raise
from ...geo.grid import Grid
from ..file_patterns import EMIT_GRANULE
from ..flags import flags_in_layer
from ..source import BandTable, Source, StatedMetadata


def candidates(image: Path) -> list[Path]:
    if not ((granule := EMIT_GRANULE.search(image.name)) and image.is_file()):
        return []
    pattern = rf"EMIT_L2A_MASK_\d+_{granule[1]}\w*(?<!_glt)(?<!band_mask)(\.(img|dat|bil|bsq|bip|tiff?))?"
    names = sorted(os.listdir(image.parent))
    return [image.with_name(name) for name in names if name != image.name and re.fullmatch(pattern, name, re.I)]


def read(path: Path, source: Source) -> StatedMetadata | None:
    table, problem = BandTable(source.bands.count), f"{path.name} cannot be read, so its flags were not used."
    try:
        with open_dataset(str(path), problem) as dataset, gdal_errors(problem):
            names = [as_text(dataset.GetRasterBand(band + 1).GetDescription()) for band in range(dataset.RasterCount)]
            fits = Grid.of(dataset).matches(source.grid)
    except HyperSiftError:
        table.warnings.append(problem)
        return StatedMetadata(path.name, table)
    flags = [
        flag
        for number, name in enumerate(names, 1)
        for flag in flags_in_layer(name, f"{name} in {path.name}", partial(_layer, path, number))
    ]
    if flags and not fits:
        table.warnings.append(f"{path.name} is not on the image's grid, so its flags were not used.")
    return StatedMetadata(path.name, table, flags=flags if fits else ())


def _layer(path: Path, number: int, window: Window) -> np.ndarray:
    problem = f"{path} is damaged or incomplete. Save it again, or set QUALITY to keep flagged pixels."
    with open_dataset(str(path), problem) as dataset, gdal_errors(problem):
        band = dataset.GetRasterBand(number)
        return np.asarray(or_raise(band.ReadAsArray(window.column, window.row, window.width, window.height)))
