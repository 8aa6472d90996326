"""A raster, and what the user says of it."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...limits import Budget
from ..geo.features import Features


@dataclass(frozen=True)
class LayerSettings:
    """What the user set on the raster's layer in QGIS, where that is not what the file says.

    `nodata` holds (band from 0, least, greatest), and `items` the metadata of each band that EnMAP-Box keeps there.
    """

    crs: str = ""
    nodata: tuple[tuple[int, float, float], ...] = ()
    ignores_file_nodata: bool = False
    items: tuple[dict[str, str], ...] = ()


@dataclass(frozen=True)
class SceneRequest:
    """The tools' INPUT, BANDS, SCALE, WAVELENGTHS, AREA and QUANTITY."""

    path: str
    bands: str = ""
    scale: float | None = None
    wavelengths: str = ""
    area: Features | None = None
    budget: Budget = field(default_factory=Budget)
    layer: LayerSettings = LayerSettings()
    quantity: str = ""
