"""Outputs are written aside and moved into place together, so that none is ever half-written."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from types import TracebackType

from ...errors import HyperSiftError
from ...limits import MEGABYTE

_STEM = "partial"
_UNFINISHED = ".part"
_STALE_SIDECARS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")


class Staging:
    """On a clean exit every staged file takes its name; otherwise all are removed."""

    def __init__(self, outputs: Iterable[str]) -> None:
        targets = [Path(output).absolute() for output in outputs if output]
        if len({os.path.normcase(target.resolve()) for target in targets}) < len(targets):
            raise HyperSiftError("Two outputs have the same path. Give each its own.")
        for target in targets:
            if target.is_dir():
                raise HyperSiftError(f"The output {target} is a folder. Give a file name.")
        self._folders = {target: target.with_name(f".{target.name}.{_STEM}") for target in targets}
        self._reserved = 0

    def __enter__(self) -> Staging:
        for target, folder in self._folders.items():
            try:
                shutil.rmtree(folder, ignore_errors=True)  # What a killed run left.
                folder.mkdir(parents=True)
            except OSError as error:
                self._discard()
                raise HyperSiftError(f"{target} cannot be written: {error.strerror}. Choose another folder.") from None
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        try:
            if error is None:
                self._commit()
            elif isinstance(error, OSError):
                raise HyperSiftError(
                    f"A file could not be read or written: {error}. Check the free disk space."
                ) from None
        finally:
            self._discard()

    def protect(self, inputs: Iterable[str]) -> None:
        """Refuse to go on if an output would replace one of these."""
        existing = [path for path in inputs if os.path.exists(path)]
        for target in self._folders:
            if target.exists() and any(target.samefile(path) for path in existing):
                raise HyperSiftError(
                    f"The output {target} is also an input, and would be overwritten. Choose another path."
                )

    def check_room(self, output: str, size: float) -> None:
        free = shutil.disk_usage(Path(output).absolute().parent).free
        if size > free:
            raise HyperSiftError(
                f"The outputs need about {size / MEGABYTE:,.0f} MB and the disk of {output} has "
                f"{free / MEGABYTE:,.0f} MB free. Free some space, or write elsewhere."
            )

    def path(self, output: str, size: float = 0, keep_suffix: bool = False) -> str:
        """Where to write `output`, once there is room for about `size` bytes."""
        target = Path(output).absolute()
        self._reserved += int(size)
        self.check_room(output, self._reserved)
        return str(self._folders[target] / (_STEM + (target.suffix if keep_suffix else _UNFINISHED)))

    def _commit(self) -> None:
        moves = [
            (file, target if file.suffix == _UNFINISHED else target.with_name(target.stem + file.name[len(_STEM) :]))
            for target, folder in self._folders.items()
            for file in folder.iterdir()
        ]
        try:
            for _, target in moves:
                if os.name == "nt" and target.exists():
                    os.rename(target, target)  # Fails if it is open, before any output is replaced.
            for file, target in moves:
                for suffix in _STALE_SIDECARS:
                    target.with_name(target.name + suffix).unlink(missing_ok=True)
                os.replace(file, target)
        except OSError as error:
            raise HyperSiftError(
                f"{target} cannot be replaced: {error.strerror}. If it is open in QGIS or another program, "
                "close it, or choose another name."
            ) from None

    def _discard(self) -> None:
        for folder in self._folders.values():
            shutil.rmtree(folder, ignore_errors=True)
