"""A file as the readers see it while they decide whose it is."""

from __future__ import annotations

import os
import re
from pathlib import Path

from ....errors import HyperSiftError
from ...text.envi_header import data_names
from .container import Container, is_container

_SUBDATASET = re.compile(r'(?:HDF5|NETCDF):(?:"(.+?)"|((?:\w:)?[^:]+))', re.I)


class SceneFile:
    """`name` is what the user gave, and `path` the file in it. `container` is there for HDF5 and netCDF."""

    def __init__(self, name: str) -> None:
        match = _SUBDATASET.match(name)
        self.name, self.path = name, match[1] or match[2] if match else image_of(name)
        self.container = Container(self.path) if is_container(self.path) else None

    def close(self) -> None:
        if self.container:
            self.container.close()


def image_of(path: str) -> str:
    """The path itself, or the image that an ENVI header or an EnMAP metadata file describes."""
    file = Path(path)
    if not file.is_file() or not file.name.lower().endswith((".hdr", "-metadata.xml")):
        return path
    others = os.listdir(file.parent)
    images = data_names(file.name, others) or sorted(
        name
        for name in others
        if name.upper().startswith(file.name[: -len("METADATA.XML")].upper() + "SPECTRAL_IMAGE")
        and name.lower().endswith((".tif", ".tiff", ".bsq", ".bil", ".bip", ".jp2"))
    )
    if not images:
        raise HyperSiftError(f"{path} describes an image that is not beside it. Put the two in one folder.")
    return str(file.parent / images[0])
