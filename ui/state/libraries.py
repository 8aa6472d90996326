"""The spectral libraries that are loaded, and those that the user's profile remembers."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.formats.libraries import read_library
from ...algorithms.formats.libraries.library import Library
from ...algorithms.formats.libraries.spectrum import Entry
from ...algorithms.jobs.search.selection import Selection
from ...algorithms.toolbox.parameters import tr
from .messages import Messages
from .tasks import Tasks

BUILT_IN = ""  # The built-in library's path.
_REMEMBERED = "HyperSift/libraries"

SpectrumKey = tuple[str, str]  # A library's path and a spectrum's name in it.


class Libraries(QObject):
    changed = pyqtSignal(str)  # The path of the one that came or went.

    def __init__(self, tasks: Tasks, messages: Messages, parent: QObject) -> None:
        super().__init__(parent)
        self._tasks, self._messages = tasks, messages
        self._tried: set[str] = set()
        self.entries: dict[SpectrumKey, Entry] = {}
        self.files: list[str] = []

    @property
    def paths(self) -> list[str]:
        """Return the paths of the libraries that the user added, whether or not they could be read."""
        return [
            path for path in dict.fromkeys([*(path for path, _ in self.entries), *_remembered()]) if path != BUILT_IN
        ]

    @property
    def is_loading(self) -> bool:
        return any(self._tasks.is_running(f"library {path}") for path in self._tried)

    def load_known(self, paths: Iterable[str]) -> None:
        """Load these libraries, the built-in one and the remembered ones, each once."""
        for path in dict.fromkeys([BUILT_IN, *_remembered(), *paths]):
            if path not in self._tried:
                self.add(path, remember=False)

    def add(self, path: str, remember: bool = True) -> None:
        self._tried.add(path)

        def loaded(library: Library) -> None:
            self._drop(path)
            self.entries.update({(path, entry.name): entry for entry in library.entries})
            self.files += library.files
            if remember:
                _remember([*_remembered(), path])
                self._messages.inform(
                    tr("{}: {} spectra, {} other files.").format(Path(path).name, len(library), library.passed_over)
                )
            if remember and library.damaged:
                self._messages.warn(tr("Left out {}").format(" ".join(library.damaged[:3])))
            self.changed.emit(path)

        self._tasks.start(
            f"library {path}",
            tr("reading a library"),
            lambda feedback: read_library(path, feedback),
            loaded,
            failed=lambda: self.changed.emit(path),
        )

    def chosen(self, wanted: Sequence[SpectrumKey], unwanted: Sequence[SpectrumKey]) -> Selection:
        keys = {*wanted, *unwanted}
        sources = {path for path, _ in keys} - {BUILT_IN}
        others = [entry for key, entry in self.entries.items() if key[0] in sources and key not in {*unwanted}]
        entries = ([self.entries[key] for key in each if key in self.entries] for each in (wanted, unwanted))
        missing = sorted(keys - self.entries.keys())
        problem = tr("{} cannot be found in {}. Put that library back and add it again, or untick it.")
        problem = problem.format(missing[0][1], missing[0][0] or tr("the built-in library")) if missing else ""
        return Selection(next(entries), next(entries), others, files=list(self.files), problem=problem)

    def of_material(self, material: str) -> tuple[SpectrumKey, ...]:
        """Return the keys of the material's built-in samples."""
        found = self.entries.items()
        return tuple(
            key for key, each in found if key[0] == BUILT_IN and each.material == material and not each.is_stand_in
        )

    def remove(self, path: str) -> None:
        _remember([other for other in _remembered() if other != path])
        self._drop(path)
        self._tried.discard(path)
        self.changed.emit(path)

    def _drop(self, path: str) -> None:
        self.entries = {choice: entry for choice, entry in self.entries.items() if choice[0] != path}


def _remembered() -> list[str]:
    try:
        return [str(path) for path in json.loads(QgsSettings().value(_REMEMBERED, "[]"))]
    except (ValueError, TypeError):
        return []


def _remember(paths: list[str]) -> None:
    QgsSettings().setValue(_REMEMBERED, json.dumps(list(dict.fromkeys(paths))))
