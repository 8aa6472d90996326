"""The one exception type whose message is meant for the user."""

from __future__ import annotations

import errno
import importlib
import re
from types import ModuleType

DISK_IS_FULL = "The disk is full or failing. Free some space, or write elsewhere."


class HyperSiftError(Exception):
    """This error stands for bad input or a missing package. The message names the cause and the cure."""

    def __str__(self) -> str:
        return printable(super().__str__())


class Cancelled(HyperSiftError):
    """The user stopped the run."""

    def __init__(self, message: str = "Cancelled. Nothing was written.") -> None:
        super().__init__(message)


class DiskFull(HyperSiftError):
    """An output could not be written for lack of space."""


def write_error(path: object, error: OSError, cure: str = "Choose another folder.") -> HyperSiftError:
    """Return what the user is told when the system refuses to write `path`."""
    if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        return DiskFull(f"{path} cannot be written. {DISK_IS_FULL}")
    return HyperSiftError(f"{path} cannot be written: {error.strerror or error}. {cure}")


def require(module: str, cure: str) -> ModuleType:
    """Import a package that may be absent, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise HyperSiftError(f"This needs {module}, which did not load ({error}). {cure}") from None


def scipy(module: str) -> ModuleType:
    """Import and return a SciPy subpackage, which not every QGIS installer ships."""
    return require(f"scipy.{module}", how_to_install("scipy"))


def how_to_install(package: str) -> str:
    """Return the steps to get a package. They keep the NumPy in use, since QGIS's GDAL works only with its own."""
    command = f"python -m pip install {package} numpy=={importlib.import_module('numpy').__version__}"
    return (
        f"With this Python (for QGIS on Windows, in the OSGeo4W Shell), run: {command} "
        f"(on Debian or Ubuntu: apt install python3-{package}). Then restart."
    )


def printable(text: str) -> str:
    """Return the text in a form that can be shown and stored.

    Any bytes of a file's name that are not UTF-8 are read as Windows-1252.
    """
    return re.sub("[\ud800-\udfff]", lambda found: bytes([ord(found[0]) % 256]).decode("cp1252", "replace"), text)
