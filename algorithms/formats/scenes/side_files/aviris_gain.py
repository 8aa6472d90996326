"""Classic AVIRIS radiance: the file with the number by which each band was multiplied to make it whole."""

from __future__ import annotations

import os
import re
from pathlib import Path

import numpy as np

from ....errors import HyperSiftError
from ...text.encodings import decode, split_lines
from ...text.numbers import split_rows, to_numbers
from ..quantity import RADIANCE, Quantity
from ..source import BandTable, Source, StatedMetadata

_IMAGE = re.compile(r"(f\d{6}t\d\dp\d\d_?r\d\d).*sc\d\d.*img", re.I)  # The flight's run, and a scene of it.
_MOST_BYTES = 100_000


def candidates(image: Path) -> list[Path]:
    match = _IMAGE.fullmatch(image.name)
    names = os.listdir(image.parent) if match and image.is_file() else []
    return [image.with_name(name) for name in names if match and name.startswith(match[1]) and name.endswith("gain")]


def read(path: Path, source: Source) -> StatedMetadata | None:
    table = BandTable(source.bands.count, quantity=Quantity(RADIANCE, f"{path.name} lies beside it"))
    try:
        with path.open("rb") as file:
            factors = to_numbers(split_rows(split_lines(decode(file.read(_MOST_BYTES))))).T[:1].ravel()
    except HyperSiftError:
        factors = np.zeros(0)
    if len(factors) == table.count and (factors > 0).all():
        table.gains = 1 / factors
    else:
        table.warnings.append(f"{path.name} has no gain for each band, so it was not used. Download it again.")
    return StatedMetadata(path.name, table.of_counts(source.dtype, path.name))
