"""The rasters of flags beside a product of EnMAP or DESIS, and beside a scene that the dock has converted."""

from __future__ import annotations

import os
import re
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...geo.datasets import open_dataset
from ...geo.gdal_access import gdal_errors, or_raise
from ..flags import BAD, CIRRUS, CLOUD, KINDS, SHADOW, Flag
from ..source import BandTable, Source, StatedMetadata
from .product_xml import IMAGE

CONVERTED = ".flags.tif"  # Each of its pixels has a bit for each kind of flag, in their order.

Test = Callable[[np.ndarray], np.ndarray]  # From a window, bands first, to where a flag is raised.


def _is_set(*bands: int) -> Test:
    """Return the test for a flag in any of these bands. 255 is the background of some products, and does not count."""
    return lambda values: ((values[list(bands)] > 0) & (values[list(bands)] < 255)).any(axis=0)


def _in_each_band(values: np.ndarray) -> np.ndarray:
    return (values != 0).transpose(1, 2, 0)


_FLAGS: dict[str, list[tuple[str, Test]]] = {
    "QL_QUALITY_CLOUD": [(CLOUD, _is_set(0))],
    "QL_QUALITY_CIRRUS": [(CIRRUS, _is_set(0))],
    "QL_QUALITY_CLOUDSHADOW": [(SHADOW, _is_set(0))],
    # Its two lowest bits are the overall quality: nominal, reduced, low, or not produced.
    "QL_QUALITY_TESTFLAGS": [(BAD, lambda values: values[0].astype(np.uint8) & 3 >= 2)],
    "QL_PIXELMASK": [(BAD, _in_each_band)],
    "QL_QUALITY": [(BAD, _in_each_band)],  # DESIS's, as is the next.
    "QL_QUALITY-2": [(CLOUD, _is_set(5, 6)), (SHADOW, _is_set(0))],
}


def candidates(image: Path) -> list[Path]:
    match = IMAGE.fullmatch(image.name)
    if not (match and image.is_file()):
        return [image.with_suffix(CONVERTED)] if image.name else []
    pattern = rf"{re.escape(match[1])}({'|'.join(_FLAGS)})({match[2] or ''})?(_COG)?\.(tiff?|bsq|bil|bip|jp2)"
    return [image.with_name(name) for name in sorted(os.listdir(image.parent)) if re.fullmatch(pattern, name, re.I)]


def read(path: Path, source: Source) -> StatedMetadata | None:
    table, problem = BandTable(source.bands.count), f"{path.name} cannot be read, so its flags were not used."
    try:
        with open_dataset(str(path), problem) as dataset:
            size, count = (dataset.RasterXSize, dataset.RasterYSize), dataset.RasterCount
    except HyperSiftError:
        table.warnings.append(f"{problem} Download it again.")
        return StatedMetadata(path.name, table)
    tests = _tests_for(path.name)
    needed = source.bands.count if tests[0][1] is _in_each_band else count if len(tests) != 2 or count > 6 else 10
    if size != (source.grid.width, source.grid.height) or count not in (1, needed) or count == 1 and len(tests) == 2:
        table.warnings.append(f"{path.name} is not of the image's size, so its flags were not used.")
        return StatedMetadata(path.name, table)
    if tests[0][1] is _in_each_band and count == 1:
        tests = [(BAD, _is_set(0))]
    origin = re.sub(r".*-(QL_)", r"\1", path.stem)
    flags = [Flag(kind, origin, partial(_raised, path, test), by_band=test is _in_each_band) for kind, test in tests]
    return StatedMetadata(path.name, table, flags=flags)


def _tests_for(name: str) -> list[tuple[str, Test]]:
    if name.endswith(CONVERTED):
        return [(kind, partial(_has_bit, place)) for place, kind in enumerate(KINDS)]
    return _FLAGS[max((key for key in _FLAGS if key in name.upper()), key=len)]


def _has_bit(place: int, values: np.ndarray) -> np.ndarray:
    return (values[0].astype(np.uint8) >> place) & 1 > 0


def _raised(path: Path, test: Test, window: Window) -> np.ndarray:
    problem = f"{path} is damaged or incomplete. Download it again, or set QUALITY to keep flagged pixels."
    with open_dataset(str(path), problem) as dataset, gdal_errors(problem):
        values = or_raise(dataset.ReadAsArray(window.column, window.row, window.width, window.height))
    return test(values.reshape(-1, window.height, window.width))
