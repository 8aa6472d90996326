"""A raster, and what the user says of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ...errors import HyperSiftError
from ...limits import Budget
from ..geo.features import Features


@dataclass(frozen=True)
class LayerSettings:
    """This is what the user set on the raster's layer in QGIS, where that is not what the file says.

    `nodata` holds (band from 0, least, greatest), and `items` the metadata of each band that EnMAP-Box keeps there.
    """

    crs: str = ""
    nodata: tuple[tuple[int, float, float], ...] = ()
    ignores_file_nodata: bool = False
    items: tuple[dict[str, str], ...] = ()


@dataclass(frozen=True)
class SceneRequest:
    """A request holds the tools' INPUT, BANDS, SCALE, WAVELENGTHS, AREA, QUANTITY, MASK, QUALITY and REPAIR.

    `mask_may_miss` lets a mask lie elsewhere, as one for a whole survey may.
    """

    path: str
    bands: str = ""
    scale: float | None = None
    wavelengths: str = ""
    area: Features | None = None
    budget: Budget = field(default_factory=Budget)
    layer: LayerSettings = LayerSettings()
    quantity: str = ""
    mask: SceneRequest | None = None
    keeps_flagged: bool = False
    mask_may_miss: bool = False
    keeps_faults: bool = False

    def __str__(self) -> str:
        return self.path


def masking(mask: str, quality: int | str) -> dict[str, Any]:
    """Return the fields of a request for MASK and QUALITY, as the command and the Python functions spell those."""
    if quality not in (0, 1, "0", "1", "mask", "keep"):
        raise HyperSiftError(
            f'The quality is 0 or "mask" to leave out flagged pixels, or 1 or "keep", and not {quality!r}.'
        )
    return {"mask": SceneRequest(mask) if mask else None, "keeps_flagged": quality in (1, "1", "keep")}


def keeps_faults(repair: bool | int | str) -> bool:
    """Return whether REPAIR is off. As in the tools, 0 repairs and 1 does not; but True repairs, and False does not."""
    if isinstance(repair, bool):
        return not repair
    if repair not in (0, 1, "0", "1", "auto", "never"):
        raise HyperSiftError(f'The repair is "auto" to mend what the scene needs, or "never", and not {repair!r}.')
    return repair in (1, "1", "never")
