"""The materials of all libraries, each opening to its samples, with ticks for the chosen ones."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Union

from qgis.PyQt.QtCore import QAbstractItemModel, QModelIndex, QObject, Qt, QTimer
from qgis.PyQt.QtGui import QFont

from ...algorithms.formats.libraries.library import search_key
from ...algorithms.jobs.search.picked_pixels import pixel_names
from ...algorithms.toolbox.parameters import tr
from ..state.libraries import BUILT_IN, SpectrumKey
from ..state.settings import Pixel
from ..state.state import State
from ..widgets import plain_tip

Key = Union[SpectrumKey, Pixel]
_TOP = 0  # The id of a material's index. A sample's is its material's row, from 1.
_ROOT = QModelIndex()


class Group(NamedTuple):
    name: str
    keys: list[Key]


class MaterialsModel(QAbstractItemModel):
    """This model lists the materials and their samples.

    What is chosen comes first, whatever is typed. `matches` are the groups that the search finds.
    """

    def __init__(self, state: State, parent: QObject) -> None:
        super().__init__(parent)
        self._state, self._words = state, list[str]()
        self._texts: dict[SpectrumKey, tuple[str, str]] = {}  # Its material's key, and all that it is found by.
        self._groups: list[Group] = []
        self.matches: list[Group] = []
        self._note_chosen()
        state.libraries.changed.connect(self._index)
        state.settings_changed.connect(self._follow)

    def search(self, text: str) -> None:
        self._words = search_key(text).split()
        self._fill()

    def keys_at(self, index: QModelIndex) -> list[Key]:
        if not index.isValid():
            return []
        if index.internalId() == _TOP:
            return self._groups[index.row()].keys
        return [self._groups[index.internalId() - 1].keys[index.row()]]

    def choose(self, keys: Sequence[Key], wanted: bool = False, rejected: bool = False) -> None:
        """Make these spectra or pixels wanted, rejected or neither. A pixel that is neither is forgotten."""
        settings, changes, chosen = self._state.settings, {}, set(keys)
        for names, kind in ((("targets", "rejects"), str), (("picks", "rejected_picks"), int)):
            for name, is_so in zip(names, (wanted, rejected)):
                added = [key for key in keys if is_so and isinstance(key[0], kind)]
                changes[name] = (*(key for key in getattr(settings, name) if key not in chosen), *added)
        self._state.update(**changes)

    def is_rejected(self, keys: Sequence[Key]) -> bool:
        return self._rejected.issuperset(keys)

    def index(self, row: int, column: int, parent: QModelIndex = _ROOT) -> QModelIndex:
        if column or not 0 <= row < self.rowCount(parent):
            return _ROOT
        return self.createIndex(row, 0, parent.row() + 1)

    def parent(self, index: QModelIndex = _ROOT) -> QModelIndex:
        return self.createIndex(index.internalId() - 1, 0, _TOP) if index.isValid() and index.internalId() else _ROOT

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        if not parent.isValid():
            return len(self._groups)
        return len(self._groups[parent.row()].keys) if parent.internalId() == _TOP else 0

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return 1

    def flags(self, index: QModelIndex) -> Any:
        return Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsUserCheckable

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        keys, is_group = self.keys_at(index), index.internalId() == _TOP
        if not keys:
            return None
        if role == Qt.ItemDataRole.DisplayRole:
            name = self._groups[index.row()].name if is_group else _name_of(keys[0])
            return f"{name}  ({len(keys)})" if len(keys) > 1 else name
        if role == Qt.ItemDataRole.CheckStateRole:
            count = len(self._wanted.intersection(keys))
            if count == len(keys):
                return Qt.CheckState.Checked
            return Qt.CheckState.PartiallyChecked if count else Qt.CheckState.Unchecked
        if role == Qt.ItemDataRole.FontRole and self.is_rejected(keys):
            font = QFont()
            font.setStrikeOut(True)
            return font
        return self._tip(keys) if role == Qt.ItemDataRole.ToolTipRole else None

    def setData(self, index: QModelIndex, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        keys = self.keys_at(index)
        wanted = not self._wanted.issuperset(keys)
        later = QTimer(self, singleShot=True, timeout=lambda: self.choose(keys, wanted))  # It may drop this row.
        later.timeout.connect(later.deleteLater)
        later.start(0)
        return True

    def _tip(self, keys: Sequence[Any]) -> str:
        entries, paths = self._state.libraries.entries, dict.fromkeys(key[0] for key in keys if isinstance(key[0], str))
        missing = tr("Its library is not loaded.") if paths else ""
        kind = entries[keys[0]].category if keys[0] in entries else missing
        return plain_tip(kind, *(tr("Built-in library") if path == BUILT_IN else Path(path).name for path in paths))

    def _note_chosen(self) -> None:
        settings = self._state.settings
        self._wanted: set[Key] = {*settings.targets, *settings.picks}
        self._rejected: set[Key] = {*settings.rejects, *settings.rejected_picks}

    def _follow(self, changed: set[str]) -> None:
        if changed & {"targets", "rejects", "picks", "rejected_picks"}:
            self._note_chosen()
            listed = {key for group in self._groups for key in group.keys}
            if changed & {"picks", "rejected_picks"} or not self._wanted | self._rejected <= listed:
                self._fill()
            elif self._groups:
                self.dataChanged.emit(self.index(0, 0), self.index(len(self._groups) - 1, 0))

    def _index(self, *_: object) -> None:
        self._texts = {
            key: (
                search_key(entry.material),
                "" if entry.is_stand_in else search_key(f"{entry.material} {entry.name} {entry.category}"),
            )
            for key, entry in self._state.libraries.entries.items()
        }
        self._fill()

    def _fill(self) -> None:
        settings, entries, chosen = self._state.settings, self._state.libraries.entries, self._wanted | self._rejected
        groups: dict[str, Group] = {}
        found, pinned, typed = set(), set(), " ".join(self._words)
        for key, (material, text) in self._texts.items():
            is_found = bool(text) and all(word in text for word in self._words)
            if is_found or key in chosen:
                groups.setdefault(material, Group(entries[key].material, [])).keys.append(key)
            if is_found:
                found.add(material)
            if key in chosen:
                pinned.add(material)
        order = sorted(groups, key=lambda name: (name != typed, not name.startswith(typed), name))
        others = [
            Group(tr("Picked pixels"), list(settings.picks)),
            Group(tr("Rejected pixels"), list(settings.rejected_picks)),
            Group(
                tr("Not found in their library"),
                [key for key in settings.targets + settings.rejects if key not in entries],
            ),
        ]
        self.beginResetModel()
        self.matches = [groups[name] for name in order if name in found]
        self._groups = [group for group in others if group.keys]
        self._groups += [groups[name] for name in sorted(order, key=lambda name: name not in pinned)]
        self.endResetModel()


def _name_of(key: Any) -> str:
    return pixel_names([key])[0] if isinstance(key[0], int) else str(key[1])
