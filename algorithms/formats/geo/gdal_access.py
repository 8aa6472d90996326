"""GDAL without touching its process-wide settings, which other plugins share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...errors import HyperSiftError, require

_CURE = (
    "Install GDAL's Python bindings (Debian: apt install python3-gdal; conda: conda install gdal), "
    "or use the Python that comes with QGIS."
)
gdal: Any = require("osgeo.gdal", _CURE)
ogr: Any = require("osgeo.ogr", _CURE)
osr: Any = require("osgeo.osr", _CURE)


@contextmanager
def gdal_errors(problem: str, strict: bool = False) -> Iterator[None]:
    """Keep GDAL quiet, and turn a failure into our error whether or not its exceptions are on.

    A call that failed gives None: pass it through `checked`. With `strict`, any error that
    GDAL reported on the way counts too, as it must when writing.
    """
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.ErrorReset()
    try:
        yield
        if strict and gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise RuntimeError(gdal.GetLastErrorMsg())
    except RuntimeError as error:
        raise HyperSiftError(f"{problem} {error}".strip()) from None
    finally:
        gdal.PopErrorHandler()


def checked(result: Any) -> Any:
    if result is None:
        raise RuntimeError(gdal.GetLastErrorMsg())
    return result


def spatial_reference(definition: str) -> Any:
    """From WKT or `EPSG:n`, with x before y; None for an empty definition."""
    if not definition:
        return None
    reference = osr.SpatialReference()
    with gdal_errors(f"The coordinate system {definition[:60]} is not known."):
        if reference.SetFromUserInput(definition):
            raise RuntimeError(gdal.GetLastErrorMsg())
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def same_crs(first: str, second: str) -> bool:
    if first == second or not first or not second:
        return first == second
    return bool(spatial_reference(first).IsSame(spatial_reference(second)))
