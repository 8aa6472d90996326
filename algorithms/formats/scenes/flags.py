"""What a product itself says of its pixels: that they are cloud, cirrus, cloud shadow or bad."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np

from ...numerics.cubes.blocks import Window

CLOUD, CIRRUS, SHADOW, BAD = KINDS = "cloud", "cirrus", "cloud shadow", "bad"
FOUND_CLOUD, FOUND_SHADOW = FOUND = "found to be cloud", "found to be cloud shadow"  # Where the product has no flags.

# EMIT's aggregate flag is not among them, since it also rises with the dust over a clear desert.
_NAMED = {r"cloud.flag": CLOUD, r"cirrus.flag": CIRRUS, r"spacecraft.flag": BAD}
ATCOR_MAP = "Haze_Cloud_Water_Map"  # As NEON calls it.
_ATCOR_CLASSES = {CLOUD: (15, 16), CIRRUS: (2, 3, 4, 8, 9, 10, 18, 19), SHADOW: (22,)}


@dataclass(frozen=True)
class Flag:
    """This is one quality flag of a product. `origin` names it as the product does.

    `read` tells where it is raised in a window of the file's own pixels: rows x columns, or with `by_band` x bands too.
    A pixel is then flagged if more than `tolerated` of the bands in use are.
    """

    kind: str
    origin: str
    read: Callable[[Window], np.ndarray]
    by_band: bool = False
    tolerated: float = 0


def flags_in_layer(name: str, origin: str, read: Callable[[Window], np.ndarray]) -> list[Flag]:
    """Return the flags that a layer of that name holds, if it is one of EMIT's or NEON's. `read` gives its values."""

    def is_among(classes: tuple[int, ...], window: Window) -> np.ndarray:
        return np.isin(read(window), classes)

    if name == ATCOR_MAP:
        return [Flag(kind, origin, partial(is_among, classes)) for kind, classes in _ATCOR_CLASSES.items()]
    return [Flag(kind, origin, partial(is_among, (1,))) for key, kind in _NAMED.items() if re.search(key, name, re.I)]
