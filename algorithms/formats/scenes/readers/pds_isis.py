"""Planetary images with a PDS3, PDS4 or ISIS label. GDAL reads most, and the label lists their bands."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from .... import limits
from ....errors import HyperSiftError
from ....numerics.cubes.blocks import Window
from ...geo.grid import Grid
from ...text.encodings import decode
from ...text.envi_header import header_beside
from ...text.units import Wavelengths, to_nanometres
from ..band_metadata import set_gains
from ..quantity import stated_quantity
from ..raw_layout import RawLayout
from ..side_files import add_side_files
from ..source import BandTable, Source
from .envi import Envi
from .raster import Raster
from .scene_file import SceneFile

_DRIVERS = ("PDS", "PDS4", "ISIS2", "ISIS3")
_MOST_LABELS = 200
_KINDS = {"REAL": "f", "INTEGER": "i", "UNSIGNED_INTEGER": "u"}
_INTERLEAVES = {("SAMPLE", "LINE"): "bsq", ("SAMPLE", "BAND"): "bil", ("BAND", "SAMPLE"): "bip"}  # The fastest first.
_SPECIAL = ("NULL", *(f"{end}_{cause}_SATURATION" for end in ("LOW", "HIGH") for cause in ("REPR", "INSTR")))
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# The centres and the widths, as a list after a keyword or as elements of XML.
_KEYWORDS = ("BAND_BIN_CENTER|CENTER_FILTER_WAVELENGTH|Center", "BAND_BIN_WIDTH|BANDWIDTH|Width")
_ELEMENTS = ("center_wavelength|center_wavenumber|center", "bin_width_wavelength|bin_width_wavenumber|band_width")


def recognises(file: SceneFile) -> bool:
    return file.driver in _DRIVERS or not file.driver and _label_of(file) is not None


def read(file: SceneFile) -> Source:
    path = file.path if file.driver else str(_label_of(file))
    label = _text_of(Path(path))
    raster = _image(path, label)
    raster.bands.wavelengths = _wavelengths(label, raster.bands.count) or raster.bands.wavelengths
    if unit := re.search(r"^\s*(?:CORE_)?UNIT\s*=\s*(.+)", label, re.M):
        raster.bands.quantity = stated_quantity({"unit": unit[1].strip('" \r')})
    raster.is_drawn_by_qgis &= bool(file.driver)
    return add_side_files(raster)


def _image(path: str, label: str) -> Source:
    """Return the label's image, through GDAL unless it is in a layout that GDAL refuses or misreads."""
    if "BAND" in _items(label, "AXIS_NAME")[:2]:
        return _Qube(path, label)
    if _items(label, "BAND_STORAGE_TYPE") == ["SAMPLE_INTERLEAVED"]:
        return _SampleInterleaved(path, label)
    try:
        return Raster(path)
    except HyperSiftError:
        if _items(label, "CORE_ITEMS"):
            return _Qube(path, label)
        # The Moon Mineralogy Mapper's labels have objects of their own, but its images have ENVI headers too.
        if (image := _pointed_to(Path(path), label, r"\w+_IMAGE")[0]) and header_beside(image):
            (envi := Envi(str(image))).files.append(path)
            return envi
        raise


class _SampleInterleaved(Raster):
    """This source is a PDS3 image with each pixel's bands together, which GDAL reads as if they were apart."""

    is_drawn_by_qgis = False

    def __init__(self, path: str, label: str) -> None:
        super().__init__(path)
        image, offset = _pointed_to(Path(path), label, "IMAGE")
        dtype = self.dtype.newbyteorder(_byte_order("".join(_items(label, "SAMPLE_TYPE"))))
        margins = ("".join(_items(label, f"LINE_{end}_BYTES")) for end in ("PREFIX", "SUFFIX"))
        frames = *(int(text) if text.isdecimal() else 0 for text in margins), 0, 0
        shape = self.grid.height, self.grid.width, self.bands.count
        self._layout = _whole(RawLayout(str(image or ""), *shape, "bip", dtype, offset, frames), path)

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        return self._layout.read(window, bands)


class _Qube(Source):
    """This source is a PDS3 qube that is interleaved, or has planes beside its core. It is not put on a map."""

    driver = "PDS"

    def __init__(self, path: str, label: str) -> None:
        items = partial(_items, label)
        image, offset = _pointed_to(Path(path), label, r"\w*QUBE")
        try:
            axes, (kind,), (size,) = items("AXIS_NAME"), items("CORE_ITEM_TYPE"), items("CORE_ITEM_BYTES")
            core, suffix = ([int(item) for item in items(f"{part}_ITEMS", "0,0,0")] for part in ("CORE", "SUFFIX"))
            height, width, count = (core[axes.index(axis)] for axis in ("LINE", "SAMPLE", "BAND"))
            self.dtype = np.dtype(f"{_byte_order(kind)}{_KINDS[kind.partition('_')[2]]}{size}")
            each = int(items("SUFFIX_BYTES", "4")[0])
            frames = 0, (core[0] + suffix[0]) * suffix[1] * each, 0, suffix[0] * each
            gain, base = float(items("CORE_MULTIPLIER", "1")[0]), float(items("CORE_BASE", "0")[0])
            interleave = _INTERLEAVES[axes[0], axes[1]]
        except (ValueError, IndexError, KeyError, TypeError):
            raise HyperSiftError(f"The label of {path} does not describe a whole qube. Get a whole copy.") from None
        limits.BANDS.check(count, path)
        if kind == "VAX_REAL":
            raise HyperSiftError(f"{path} holds VAX floating point. Convert it to an ISIS cube.")
        layout = RawLayout(str(image or ""), height, width, count, interleave, self.dtype, offset, frames)
        self._layout = _whole(layout, path)
        self.path, self.files, self.tile = path, [path, str(image)], (1, width)
        self.grid, self.bands = Grid(width, height), BandTable(count)
        set_gains(self.bands, np.full(count, gain), np.full(count, base))
        special = [item for name in _SPECIAL for item in items(f"CORE_{name}")]
        self._special = [float(item) for item in special if re.fullmatch(_NUMBER, item)]

    def read(self, window: Window, bands: np.ndarray) -> np.ndarray:
        stored = self._layout.read(window, bands)
        return np.where(np.isin(stored, self._special), np.float32("nan"), stored)


def _items(label: str, keyword: str, default: str = "") -> list[str]:
    """Return the words or numbers of the label's first value of that keyword."""
    stated = re.search(rf"^\s*{keyword}\s*=\s*(\([^)]*\)|\S+)", label, re.M)
    return re.findall(r"[-+\w.]+", stated[1] if stated else default)


def _byte_order(kind: str) -> Literal["<", ">"]:
    return "<" if kind.startswith(("PC", "LSB", "VAX")) else ">"


def _whole(layout: RawLayout, label: str) -> RawLayout:
    """Return the layout, or refuse it if its file does not hold it."""
    is_sound = min(layout.height, layout.width, layout.count) > 0 and min(layout.frames) >= 0
    if not (is_sound and os.path.isfile(layout.path) and os.path.getsize(layout.path) >= layout.size):
        raise HyperSiftError(f"The image that {label} describes is missing or incomplete. Get a whole copy.")
    return layout


def _pointed_to(path: Path, label: str, name: str) -> tuple[Path | None, int]:
    """Return the file that the label's first pointer of that name leads to, if it is there, and the offset in bytes."""
    pointer = re.search(rf'\^{name}\s*=\s*\(?\s*(?:"(.+?)")?[\s,]*(\d*)\s*(<BYTES>)?', label, re.I)
    if pointer is None:
        return None, 0
    record = re.search(r"RECORD_BYTES\s*=\s*(\d+)", label)
    wanted = (pointer[1] or path.name).lower()  # Archives change the letter case of their files' names.
    found = next((each for each in path.parent.iterdir() if each.name.lower() == wanted), None)
    return found, max(int(pointer[2] or 1) - 1, 0) * (int(record[1]) if record and not pointer[3] else 1)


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
