"""What a product itself says of its pixels: that they are cloud, cirrus, cloud shadow or bad."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...numerics.cubes.blocks import Window

CLOUD, CIRRUS, SHADOW, BAD = KINDS = "cloud", "cirrus", "cloud shadow", "bad"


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
