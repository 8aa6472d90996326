"""An output as the user names it: a file, or a layer in one."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from ...errors import HyperSiftError

_BY_LAYER_NAME = re.compile(r"(.+)\|layername=([^|]*)(\|.*)?", re.S)
_BY_URI = re.compile(r"""ogr:dbname='((?:[^'\\]|\\.)*)'\s+table="((?:[^"\\]|\\.)*)".*""", re.S)
_OTHER_PROVIDER = re.compile(r"(ogr|postgres|postgis|spatialite|mssql|oracle|hana):", re.I)
_ON_NAME = (".aux.xml", ".aux", ".ovr", ".msk", ".msk.ovr", "-wal", "-shm", "-journal")
_ON_STEM = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj", ".idm", ".ind"),
    ".csv": (".csvt",),
    ".tif": (".tfw", ".tifw", ".aux"),
}


class Destination(NamedTuple):
    """A destination is an output's file, with the name of a layer in it if one was given."""

    path: Path
    layer: str = ""

    @staticmethod
    def of(text: str) -> Destination:
        """Parse a path, `file.gpkg|layername=found`, or QGIS's `ogr:dbname='file.gpkg' table="found"`."""
        if _OTHER_PROVIDER.match(text) and not _BY_URI.fullmatch(text):
            raise HyperSiftError(
                f"The output {text.split()[0]} is not a file. Write a GeoPackage, and load that into it."
            )
        return Destination.of_file(text)

    @staticmethod
    def of_file(text: str) -> Destination:
        """Parse the text as `of` does, but take any other provider's URI for a path."""
        if match := _BY_URI.fullmatch(text):
            path, layer = (re.sub(r"""\\([\\'"])""", r"\1", part) for part in match.groups())
            return Destination(Path(path).absolute(), layer)
        match = _BY_LAYER_NAME.fullmatch(text)
        return Destination(Path(match[1]).absolute(), match[2]) if match else Destination(Path(text).absolute())

    @property
    def holds_layers(self) -> bool:
        """Return whether the file is there already, and has room for more than what is written to it."""
        return self.path.suffix.lower() in (".gpkg", ".sqlite") and self.path.is_file() and self.path.stat().st_size > 0


def side_files(path: Path) -> list[Path]:
    """Return the side files that would describe a file of this name, whether or not they exist."""
    # With no such file yet, one that shares its stem belongs to another.
    on_stem = _ON_STEM.get(path.suffix.lower(), ()) if path.exists() or path.suffix.lower() == ".shp" else ()
    return [Path(f"{path}{end}") for end in _ON_NAME] + [path.with_suffix(end) for end in on_stem]
