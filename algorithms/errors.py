"""The one exception type whose message is meant for the user."""

from __future__ import annotations

import importlib
import re
from types import ModuleType


class HyperSiftError(Exception):
    """Bad input or a missing package. The message names the cause and the cure."""

    def __str__(self) -> str:
        return printable(super().__str__())


class Cancelled(HyperSiftError):
    """The user stopped the run."""

    def __init__(self, message: str = "Cancelled. Nothing was written.") -> None:
        super().__init__(message)


def require(module: str, cure: str) -> ModuleType:
    """Import a package that may be absent, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise HyperSiftError(f"This needs {module}, which did not load ({error}). {cure}") from None


def scipy(module: str) -> ModuleType:
    """A SciPy subpackage, which not every QGIS installer ships."""
    return require(f"scipy.{module}", "Install it into this Python: python -m pip install scipy")


def printable(text: str) -> str:
    """With any bytes of a file's name that are not UTF-8 read as Windows-1252, so that it can be shown and stored."""
    return re.sub("[\ud800-\udfff]", lambda found: bytes([ord(found[0]) % 256]).decode("cp1252", "replace"), text)
