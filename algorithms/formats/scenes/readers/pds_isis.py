"""Planetary images with a PDS3, PDS4 or ISIS label. GDAL reads their pixels, and the label lists their bands."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from .... import limits
from ....errors import HyperSiftError
from ...text.encodings import decode
from ...text.envi_header import header_beside
from ...text.units import Wavelengths, to_nanometres
from ..quantity import stated_quantity
from ..side_files import add_side_files
from ..source import Source
from .raster import Raster
from .scene_file import SceneFile

_DRIVERS = ("PDS", "PDS4", "ISIS2", "ISIS3")
_MOST_LABELS = 200
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# The centres and the widths, as a list after a keyword or as elements of XML.
_KEYWORDS = ("BAND_BIN_CENTER|CENTER_FILTER_WAVELENGTH|Center", "BAND_BIN_WIDTH|BANDWIDTH|Width")
_ELEMENTS = ("center_wavelength|center_wavenumber|center", "bin_width_wavelength|bin_width_wavenumber|band_width")


def recognises(file: SceneFile) -> bool:
    return file.driver in _DRIVERS or not file.driver and _label_of(file) is not None


def read(file: SceneFile) -> Source:
    path = file.path if file.driver else str(_label_of(file))
    raster, label = Raster(path), _text_of(Path(path))
    raster.bands.wavelengths = _wavelengths(label, raster.bands.count) or raster.bands.wavelengths
    if unit := re.search(r"^\s*(?:CORE_)?UNIT\s*=\s*(.+)", label, re.M):
        raster.bands.quantity = stated_quantity({"unit": unit[1].strip('" \r')})
    raster.is_drawn_by_qgis = bool(file.driver)
    return add_side_files(raster)


def _label_of(file: SceneFile) -> Path | None:
    """Return a label beside a file of bare pixels that points to it, unless an ENVI header describes that."""
    image = Path(file.path)
    if not file.head or header_beside(image):
        return None
    labels = (
        path for path in image.parent.iterdir() if path.suffix.lower() in (".lbl", ".xml", ".lblx") and path != image
    )
    pointer = re.compile(rf'(\^\w+\s*=\s*\(?\s*"?|<file_name>){re.escape(image.name)}\b', re.I)
    nearest = sorted(labels, key=lambda path: (path.stem.lower() != image.stem.lower(), path))[:_MOST_LABELS]
    return next((path for path in nearest if pointer.search(_text_of(path))), None)


def _text_of(path: Path) -> str:
    """Return the text of a label, which may be the head of its image."""
    with suppress(OSError), open(path, "rb") as file:
        return decode(file.read(4 * limits.MEGABYTE).partition(b"\0")[0])
    return ""


def _wavelengths(label: str, count: int) -> Wavelengths | None:
    (centres, unit), (widths, _) = (_listed(label, *names, count) for names in zip(_KEYWORDS, _ELEMENTS))
    if centres is None:
        ends = [_listed(label, "$^", f"{end}_center_wavelength", 1) for end in ("first", "last")]
        if ends[0][0] is not None and ends[1][0] is not None and not re.search("logarithmic|exponential", label, re.I):
            centres, unit = np.linspace(ends[0][0][0], ends[1][0][0], count), ends[0][1]
    stated = re.search(r"^\s*(?:BAND_BIN_UNIT|Unit)\s*=\s*(\S+)", label, re.M)
    with suppress(HyperSiftError):
        return None if centres is None else to_nanometres(centres, unit or (stated[1] if stated else ""), widths)
    return None


def _listed(label: str, keywords: str, elements: str, count: int) -> tuple[np.ndarray | None, str]:
    """Return a list of `count` numbers under one of these names, and its unit if it has one."""
    for items, unit in re.findall(rf"^\s*(?:{keywords})\s*=\s*[({{]([^)}}]*)[)}}]\s*(?:<(.*?)>)?", label, re.M | re.I):
        # ISIS breaks a long line inside a number, with a hyphen.
        numbers = re.findall(_NUMBER, re.sub(r"<.*?>|-\s*\n\s*", "", items))
        if len(numbers) == count:
            return np.array(numbers, float), unit or "".join(re.findall("<(.*?)>", items)[:1])
    for element in elements.split("|"):
        found = re.findall(rf"<(?:\w+:)?{element}(?:\s+unit=\W([^\"']*)\W)?\s*>\s*({_NUMBER})", label)
        if len(found) == count:
            return np.array([number for _, number in found], float), found[0][0] + " wavenumber" * ("number" in element)
    return None, ""
