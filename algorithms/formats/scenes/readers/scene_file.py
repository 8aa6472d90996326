"""A file as the readers see it while they decide whose it is."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Callable

from ....errors import HyperSiftError
from ...geo.gdal_access import gdal, gdal_errors, gdal_name, gdal_options, or_raise
from ...text.envi_header import EnviHeader, images_described
from ..file_patterns import scene_of
from ..side_files import product_xml
from ..source import Source
from .container import Container, is_container

Opener = Callable[[str, str, Sequence[str]], Source]  # From a name, `wavelengths` and `within`.

_SUBDATASET = re.compile(r'(?:HDF5|NETCDF):(?:"(.+?)"|((?:\w:)?[^:]+))(?::(.*))?', re.I)
_IN_ARCHIVE = re.compile(r"(?:/vsi(?:zip|tar|gzip)/\{?)+(.+?\.(?:zip|tar|tgz|gz))\}?(?:[/\\](.*))?", re.I)


class SceneFile:
    """This is a file as the readers see it.

    `path` is the file or folder. The user may have named a `member` of an archive, and an array in that: its `part`.

    `wavelengths` is the WAVELENGTHS file, whose length may tell the band axis. `within` are the files through which
    this one was reached, itself included. `open_source` opens a scene that this file holds or points to.
    """

    def __init__(self, name: str, wavelengths: str, within: Sequence[str], open_source: Opener) -> None:
        self.open_source = open_source
        path, self.member, self.part = split_name(name)
        self.path, self.wavelengths = image_of(path), wavelengths
        self.within = [*within, os.path.realpath(self.path)]
        self.head = b""
        with suppress(OSError), open(self.path, "rb") as file:
            self.head = file.read(1024)
        if not self.head and os.path.isfile(self.path) and not os.path.getsize(self.path):
            raise HyperSiftError(f"{self.path} is empty. Download it again.")
        self.container = Container(self.path) if is_container(self.head) else None

    @cached_property
    def driver(self) -> str:
        """Return the name of GDAL's driver for the file, or an empty text."""
        with suppress(HyperSiftError), gdal_errors(""), gdal_options(GDAL_PAM_ENABLED="NO"):
            return str(or_raise(gdal.IdentifyDriverEx(gdal_name(self.path), gdal.OF_RASTER)).ShortName)
        return ""

    def close(self) -> None:
        if self.container:
            self.container.close()


def split_name(name: str) -> tuple[str, str, str]:
    """Return the file, the member of an archive and the array that a name in GDAL's own syntax has, if it has them."""
    member = part = ""
    if match := _SUBDATASET.fullmatch(name):
        name, part = match[1] or match[2], match[3] or ""
    if (match := _IN_ARCHIVE.fullmatch(name)) and (
        found := next(filter(os.path.isfile, (match[1], f"/{match[1]}")), "")
    ):
        name, member = found, (match[2] or "").replace("}", "")
    return name, member, part


def image_of(path: str) -> str:
    """Return the path itself, or the image that an ENVI header or a product's metadata file describes."""
    file = Path(path)
    is_hyperions = re.match(r"EO1H\w+_MTL", file.name, re.I)
    if not os.path.isfile(file) or not (is_hyperions or file.name.lower().endswith((".hdr", "-metadata.xml"))):
        return path
    others = sorted(os.listdir(file.parent))
    images = product_xml.images_of(file)  # The SWIR of EnMAP's L1B comes first.
    if is_hyperions:
        images = [name for name in others if scene_of(name) == file.name.partition("_")[0]]
    if file.suffix.lower() == ".hdr":
        named_alike = [name for name in others if Path(name).stem == file.stem and name != file.name]
        images = images_described(file) or (named_alike if len(named_alike) == 1 else [])
        if "tif" in EnviHeader.read(file).get("file type", "").lower():
            images.sort(key=lambda name: ".tif" not in name.lower())
    if not images:
        raise HyperSiftError(f"{path} describes an image that is not beside it. Put the two in one folder.")
    return str(file.parent / images[0])
