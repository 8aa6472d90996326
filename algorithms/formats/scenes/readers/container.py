"""HDF5 and netCDF files through GDAL's multidimensional API."""

from __future__ import annotations

import os
import sys
import threading
from contextlib import suppress
from typing import Any, Callable

import numpy as np

from ....errors import HyperSiftError
from ...geo.datasets import open_dataset
from ...geo.gdal_access import as_text, gdal, gdal_errors, or_raise

_SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_ALL = ["SHOW_ALL=YES"]  # Or GDAL hides what it has interpreted.
_lock = threading.RLock()  # The HDF5 library takes one thread at a time.


def is_container(head: bytes) -> bool:
    """Return whether a file's first kilobyte is that of HDF5 or netCDF.

    MATLAB puts 512 bytes of its own before the HDF5.
    """
    return head.startswith(_SIGNATURES) or head[512:].startswith(_SIGNATURES[0])


def _other_cause(path: str) -> HyperSiftError | None:
    """Return why a file that GDAL cannot open may yet be sound, if there is such a reason."""
    needed = "netCDF" if path.lower().endswith((".nc", ".nc4")) else "HDF5"
    if gdal.GetDriverByName(needed) is None:
        return HyperSiftError(
            f"{path} cannot be read, since this GDAL lacks its {needed} driver. Install it (conda: "
            f"libgdal-{needed.lower()}), or use a QGIS from qgis.org."
        )
    if sys.platform == "win32" and not os.path.abspath(path).isascii():
        return HyperSiftError(
            f"{path} cannot be opened. On Windows, the {needed} library may not take the letters in its path. Move it "
            "to a folder and a name with only English letters. If that does not help, download it again."
        )
    return None


class Container:
    """A container gives a file's groups and arrays by paths such as `/location/glt_x`."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._problem = f"{path} is damaged or incomplete. Download it again."
        self._open()

    def _open(self) -> None:
        with _lock:
            try:
                self._handle = open_dataset(self.path, self._problem, gdal.OF_MULTIDIM_RASTER)
            except HyperSiftError as error:
                raise _other_cause(self.path) or error from None
            self.driver = self._handle.dataset.GetDriver().ShortName
            with gdal_errors(self._problem):
                self._nodes = {"": or_raise(self._handle.dataset.GetRootGroup())}

    def close(self) -> None:
        with _lock:
            self._nodes.clear()
            self._handle.close()

    def groups(self) -> list[str]:
        return list(self.find("").GetGroupNames() or [])

    def arrays(self, group: str = "") -> list[str]:
        """Return the paths of all arrays in the group, at any depth."""
        with _lock, gdal_errors(self._problem):
            node = self.find(group)
            names, groups = node.GetMDArrayNames(_ALL) or [], node.GetGroupNames() or []
        below = [path for name in groups if self.find(f"{group}/{name}") for path in self.arrays(f"{group}/{name}")]
        return [f"{group}/{name}" for name in names if self.find(f"{group}/{name}")] + below

    def ask(self, path: str, question: Callable[[Any], Any]) -> Any:
        """Return `question` of GDAL's array at that path, called under the lock and with its errors translated."""
        with _lock, gdal_errors(self._problem):
            return question(self._needed(path))

    def find(self, path: str) -> Any:
        """Return the group or array at that path, or None."""
        with _lock, gdal_errors(self._problem):
            if not self._nodes:  # A finished search still reads a few pixels.
                self._open()
            if path not in self._nodes:
                above, _, name = path.rpartition("/")
                parent = self.find(above)
                self._nodes[path] = None
                if isinstance(parent, gdal.Group) and name in (parent.GetGroupNames() or []):
                    self._nodes[path] = parent.OpenGroup(name)
                elif isinstance(parent, gdal.Group) and name in (parent.GetMDArrayNames(_ALL) or []):
                    self._nodes[path] = parent.OpenMDArray(name)
            return self._nodes[path]

    def is_array(self, path: str) -> bool:
        return isinstance(self.find(path), gdal.MDArray)

    def shape(self, path: str) -> tuple[int, ...]:
        return tuple(dimension.GetSize() for dimension in self._needed(path).GetDimensions())

    def chunk(self, path: str, row_axis: int, column_axis: int) -> tuple[int, int] | None:
        """Return the rows and columns of an array's chunks, as `Source.chunk`.

        Before GDAL 3.8, HDF5 shows only those of its last axes.
        """
        sizes = list(self.ask(path, lambda array: array.GetBlockSize()))
        if not any(sizes) and self.driver == "HDF5":
            with (
                _lock,
                suppress(HyperSiftError),
                open_dataset(f'HDF5:"{self.path}":/{path.replace(" ", "_")}', "") as plain,
            ):
                last = plain.GetRasterBand(1).GetBlockSize()[::-1]
                sizes[-2:] = (0, 0) if last == [1, plain.RasterXSize] else last
        return (sizes[row_axis], sizes[column_axis]) if any(sizes) else None

    def values(self, path: str, start: list[int] | None = None, count: list[int] | None = None) -> np.ndarray:
        return np.asarray(self.ask(path, lambda array: or_raise(array.ReadAsArray(array_start_idx=start, count=count))))

    def values_if_any(self, path: str) -> np.ndarray | None:
        return self.values(path) if self.find(path) else None

    def text(self, path: str) -> str:
        with _lock, gdal_errors(self._problem):
            array = self._needed(path)
            is_text = array.GetDataType().GetClass() == gdal.GEDTC_STRING
            return str(or_raise(array.Read())[0] if is_text else self.values(path).flat[0])

    def texts(self, path: str) -> list[str]:
        return [as_text(text or "") for text in self.ask(path, lambda array: or_raise(array.Read()))]

    def attribute_if_any(self, path: str, name: str) -> Any:
        with _lock, gdal_errors(self._problem):
            found = {attribute.GetName(): attribute for attribute in self._needed(path).GetAttributes(_ALL) or []}
            return found[name].Read() if name in found else None

    def attribute_names(self, path: str) -> list[str]:
        return [attribute.GetName() for attribute in self.ask(path, lambda node: node.GetAttributes(_ALL) or [])]

    def attribute(self, path: str, name: str) -> Any:
        value = self.attribute_if_any(path, name)
        if value is None:
            raise HyperSiftError(f"{self.path} lacks the attribute {name}. Use the product as it was delivered.")
        return value

    def numbers(self, path: str, name: str, needed: bool = True) -> Any:
        """Return an attribute as an array, or None if it is absent and not needed."""
        value = self.attribute(path, name) if needed else self.attribute_if_any(path, name)
        try:
            return (
                None
                if value is None
                else np.array(value.replace(",", " ").split() if isinstance(value, str) else value, float).ravel()
            )
        except ValueError:
            raise HyperSiftError(
                f"The attribute {name} of {self.path} is not numeric. Use the product as it was delivered."
            ) from None

    def _needed(self, path: str) -> Any:
        node = self.find(path)
        if node is None:
            raise HyperSiftError(f"{self.path} lacks {path}. Use the product as it was delivered.")
        return node
