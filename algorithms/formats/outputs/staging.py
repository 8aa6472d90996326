"""Outputs are written aside and moved into place together, so that none is ever half-written."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Callable

from ...errors import HyperSiftError
from ...limits import MEGABYTE
from .destination import Destination, side_files
from .lock import locked

_STEM = "partial"
_UNFINISHED = ".part"


class Staging(ExitStack):
    """On a clean exit every staged file takes its name, and stale side files go; otherwise nothing changes."""

    def __init__(self, outputs: Iterable[str]) -> None:
        super().__init__()
        destinations = [Destination.of(output) for output in outputs if output]
        targets = [destination.path for destination in destinations]
        if len({os.path.normcase(target.resolve()) for target in targets}) < len(targets):
            raise HyperSiftError("Two outputs have the same path. Give each its own.")
        for target in targets:
            if target.is_dir():
                raise HyperSiftError(f"The output {target} is a folder. Give a file name.")
        self._folders = {target: target.with_name(f".{target.name}.{_STEM}") for target in targets}
        self._added_to = {destination.path for destination in destinations if destination.holds_layers}
        self._merges: dict[Path, Callable[[], None]] = {}
        self._inputs: list[Destination] = []
        self._reserved = 0

    def __enter__(self) -> Staging:
        with ExitStack() as stack:
            for target, folder in self._folders.items():
                try:
                    folder.mkdir(parents=True, exist_ok=True)
                    busy = f"Another run is writing {target}. Wait for it, or choose another path."
                    lock = ExitStack()
                    lock.enter_context(locked(folder / "lock", busy))
                    stack.callback(shutil.rmtree, folder, ignore_errors=True)
                    stack.push(lock)
                    for leftover in folder.glob(f"{_STEM}*"):  # Of a killed run.
                        leftover.unlink()
                except OSError as error:
                    raise HyperSiftError(
                        f"{target} cannot be written: {error.strerror}. Choose another folder."
                    ) from None
            self.push(stack.pop_all())
        self.push(self._finish)
        return self

    def protect(self, inputs: Iterable[str]) -> None:
        """Refuse to go on if an output would replace one of these files, or layers named as in Destination."""
        self._inputs += [source for text in inputs if text and (source := Destination.of(text)).path.is_file()]
        for target in self._folders.keys() - self._added_to:
            self._check_unread([target, *side_files(target)])

    def reads(self, path: Path, layer: str) -> bool:
        """Whether that layer is among the inputs."""
        return any(source.layer.lower() == layer.lower() and source.path.samefile(path) for source in self._inputs)

    def check_room(self, output: str, size: float) -> None:
        free = shutil.disk_usage(Destination.of(output).path.parent).free
        if size > free:
            raise HyperSiftError(
                f"The outputs need about {size / MEGABYTE:,.0f} MB and the disk of {output} has "
                f"{free / MEGABYTE:,.0f} MB free. Free some space, or write elsewhere."
            )

    def path(self, output: str, size: float = 0, keep_suffix: bool = False) -> str:
        """Where to write `output`, once there is room for about `size` bytes."""
        target = Destination.of(output).path
        self._reserved += int(size)
        self.check_room(output, self._reserved)
        return str(self._folders[target] / (_STEM + (target.suffix if keep_suffix else _UNFINISHED)))

    def merge_instead(self, target: Path, merge: Callable[[], None]) -> None:
        """Leave that file in place, and call `merge`, which must do all or nothing, when the others have moved."""
        self._merges[target] = merge

    def _check_unread(self, paths: Iterable[Path]) -> None:
        for path in filter(Path.is_file, paths):
            if any(path.samefile(source.path) for source in self._inputs):
                raise HyperSiftError(
                    f"The output {path} is also an input, and would be overwritten. Choose another path."
                )

    def _finish(self, _: object, error: BaseException | None, __: object) -> None:
        if error is None:
            self._commit()
        elif isinstance(error, OSError):
            raise HyperSiftError(f"A file could not be read or written: {error}. Check the free disk space.") from None

    def _commit(self) -> None:
        changes = [change for target in self._folders if target not in self._merges for change in self._changes(target)]
        self._check_unread(target for target, _, _ in changes)
        with ExitStack() as undoing:
            for target, new, folder in changes:
                try:
                    _replace(target, new, folder / f"{_STEM}-earlier-{target.name}-", undoing)
                except OSError as error:
                    raise HyperSiftError(
                        f"{target} cannot be replaced: {error.strerror}. If it is open in QGIS or another program, "
                        "close it, or choose another name."
                    ) from None
            for merge in self._merges.values():
                merge()
            undoing.pop_all()

    def _changes(self, target: Path) -> list[tuple[Path, Path | None, Path]]:
        """Each file to change, with what takes its place if anything does, and the staging folder."""
        folder, staged = self._folders[target], {}
        for file in folder.glob(f"{_STEM}.*"):
            ending = file.name[len(_STEM) :]
            name = target.name + ending[len(_UNFINISHED) :] if ending.startswith(_UNFINISHED) else target.stem + ending
            staged[target.with_name(name)] = file
        stale = [path for path in side_files(target) if staged and path.is_file() and path not in staged]
        return [(path, staged.get(path), folder) for path in [*stale, *sorted(staged, key=target.__eq__)]]


def _replace(target: Path, new: Path | None, backup: Path, undoing: ExitStack) -> None:
    if not target.exists():
        undoing.callback(target.unlink, missing_ok=True)
    else:
        try:
            os.link(target, backup)  # So that the name is never without a file.
        except OSError:
            os.replace(target, backup)
        undoing.callback(os.replace, backup, target)
    if new:
        os.replace(new, target)
    else:
        target.unlink(missing_ok=True)
