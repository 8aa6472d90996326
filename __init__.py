"""HyperSift finds a known material in a hyperspectral image.

The functions on arrays need only NumPy; `read_library` and `open_scene` need GDAL at most.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from .algorithms.errors import HyperSiftError
from .algorithms.formats.libraries import read_library
from .algorithms.numerics.arrays import classical, decompose, detect, mean_power, srbbh, strategy_one, strategy_two
from .algorithms.version import VERSION as __version__

if TYPE_CHECKING:
    from .algorithms.formats.scene import Scene

__all__ = [
    "HyperSiftError",
    "__version__",
    "classical",
    "decompose",
    "detect",
    "mean_power",
    "open_scene",
    "read_library",
    "srbbh",
    "strategy_one",
    "strategy_two",
]


def open_scene(
    path: str | os.PathLike[str], bands: str = "", scale: float | None = None, wavelengths: str = ""
) -> Scene:
    """A raster as reflectance on its good bands. The options are the tools' BANDS, SCALE and WAVELENGTHS."""
    from .algorithms.formats import scene

    return scene.open_scene(scene.SceneRequest(os.fspath(path), bands, scale, os.fspath(wavelengths)))


def classFactory(iface: Any) -> Any:
    """QGIS calls this to load the plugin."""
    from .plugin.plugin import HyperSiftPlugin

    return HyperSiftPlugin(iface)
