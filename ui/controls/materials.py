"""The materials of all libraries, each opening to its samples, with ticks for the chosen ones."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable, NamedTuple, Union

from qgis.PyQt.QtCore import QAbstractItemModel, QModelIndex, QObject, Qt, QTimer
from qgis.PyQt.QtGui import QFont

from ...algorithms.formats.libraries.library import search_key
from ...algorithms.formats.libraries.material_kinds import kind_of
from ...algorithms.jobs.search.picked_pixels import pixel_names
from ...algorithms.numerics.identification.groups import GROUPS, group_named, members_of
from ...algorithms.toolbox.parameters import tr
from ..state.libraries import BUILT_IN, SpectrumKey
from ..state.settings import TARGET_FIELDS, Pixel
from ..state.state import State
from ..widgets import plain_tip

Key = Union[SpectrumKey, Pixel]
_TOP = 0  # The id of a material's index. A sample's is its material's row, from 1.
_ROOT = QModelIndex()
MINERAL_GROUPS = "Mineral groups"  # A kind to filter by, beside those of the entries.


class Group(NamedTuple):
    """This is a row of the list. A mineral group has its `word`, and picked pixels have their class, or ""."""

    name: str
    keys: list[Key]
    word: str = ""
    of_class: str | None = None


class _Row(NamedTuple):
    group: Group
    is_found: bool
    is_chosen: bool


class MaterialsModel(QAbstractItemModel):
    """This model lists the materials and their samples.

    What is chosen comes first, whatever is typed. `matches` are the rows that the search and the filters find.
    """

    def __init__(self, state: State, parent: QObject) -> None:
        super().__init__(parent)
        self._state, self._words = state, list[str]()
        self._texts: dict[SpectrumKey, tuple[str, str]] = {}  # Its material's key, and all that it is found by.
        self._kinds: dict[SpectrumKey, str] = {}
        self._groups: list[Group] = []
        self.library: str | None = None
        self.kind = ""
        self.matches: list[Group] = []
        self._note_chosen()
        state.libraries.changed.connect(self._index)
        state.settings_changed.connect(self._follow)

    def search(self, text: str) -> None:
        self._words = search_key(text).split()
        self._fill()

    def show_only(self, library: str | None, kind: str) -> None:
        """List only one library, by its path, and one kind. None and "" stand for all."""
        self.library, self.kind = library, kind
        self._fill()

    def group_at(self, index: QModelIndex) -> Group | None:
        return self._groups[index.row()] if index.isValid() and index.internalId() == _TOP else None

    def tick(self, group: Group) -> None:
        """Tick a row. The members of a mineral group become one material."""
        self.choose(group.keys, wanted=True, word=group.word)

    def keys_at(self, index: QModelIndex) -> list[Key]:
        if not index.isValid():
            return []
        if index.internalId() == _TOP:
            return self._groups[index.row()].keys
        return [self._groups[index.internalId() - 1].keys[index.row()]]

    def choose(self, keys: Sequence[Key], wanted: bool = False, rejected: bool = False, word: str = "") -> None:
        """Make these spectra or pixels wanted, rejected or neither. A pixel that is neither is forgotten.

        `word` is that of the mineral group which they are. A group lasts while any of its members is wanted.
        """
        settings, changes, chosen = self._state.settings, {}, set(keys)
        for names, kind in ((("targets", "rejects"), str), (("picks", "rejected_picks"), int)):
            for name, is_so in zip(names, (wanted, rejected)):
                added = [key for key in keys if is_so and isinstance(key[0], kind)]
                changes[name] = (*(key for key in getattr(settings, name) if key not in chosen), *added)
        groups = [each for each in settings.groups if each != word]
        if word and not wanted:  # What another ticked group shares with this one stays.
            shared = [
                key for key in settings.targets if key in chosen and any(self._is_in(key, each) for each in groups)
            ]
            changes["targets"] += () if rejected else tuple(shared)
        groups += [word] if word and wanted else []
        lasting = tuple(each for each in groups if any(self._is_in(key, each) for key in changes["targets"]))
        self._state.update(**changes, groups=lasting)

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
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsUserCheckable
        group = self.group_at(index)
        return flags | Qt.ItemFlag.ItemIsEditable if group and group.of_class is not None else flags

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        keys, group = self.keys_at(index), self.group_at(index)
        if not keys:
            return None
        if role == Qt.ItemDataRole.DisplayRole:
            name = group.name if group else _name_of(keys[0])
            return f"{name}  ({len(keys)})" if len(keys) > 1 else name
        if role == Qt.ItemDataRole.EditRole:
            return group and group.of_class
        if role == Qt.ItemDataRole.CheckStateRole:
            count = self._count_ticked(index)
            if count == len(keys):
                return Qt.CheckState.Checked
            return Qt.CheckState.PartiallyChecked if count else Qt.CheckState.Unchecked
        if role == Qt.ItemDataRole.FontRole and self.is_rejected(keys):
            font = QFont()
            font.setStrikeOut(True)
            return font
        return self._tip(keys, group) if role == Qt.ItemDataRole.ToolTipRole else None

    def setData(self, index: QModelIndex, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        keys, group = list[Any](self.keys_at(index)), self.group_at(index)
        wanted = self._count_ticked(index) < len(keys)
        if role == Qt.ItemDataRole.EditRole:
            self._later(lambda: self._state.add_picks(dict.fromkeys(keys, value)))
        else:
            self._later(lambda: self.choose(keys, wanted, word=group.word if group else ""))
        return True

    def _later(self, change: Callable[[], None]) -> None:
        """Make the change once the view has done with its row, which the change may drop."""
        later = QTimer(self, singleShot=True, timeout=change)
        later.timeout.connect(later.deleteLater)
        later.start(0)

    def _count_ticked(self, index: QModelIndex) -> int:
        group = self.group_at(index)
        if group and group.word and group.word not in self._state.settings.groups:
            return 0
        return len(self._wanted.intersection(self.keys_at(index)))

    def _is_in(self, key: Any, word: str) -> bool:
        """Return whether a spectrum is of the mineral group, as any may be whose library is not loaded."""
        return key not in self._texts or self._texts[key][0] in members_of(word)

    def _tip(self, keys: Sequence[Any], group: Group | None) -> str:
        if group and group.of_class is not None:
            return plain_tip(tr("Double-click to name this class. Each class is a target of its own."))
        if group and group.word:
            members = dict.fromkeys(self._texts[key][0] for key in keys)
            return plain_tip(tr("Searched for as one material: {}.").format(", ".join(members)))
        entries, paths = self._state.libraries.entries, dict.fromkeys(key[0] for key in keys if isinstance(key[0], str))
        missing = tr("Its library is not loaded.") if paths else ""
        kind = entries[keys[0]].category if keys[0] in entries else missing
        return plain_tip(kind, *(tr("Built-in library") if path == BUILT_IN else Path(path).name for path in paths))

    def _note_chosen(self) -> None:
        settings = self._state.settings
        self._wanted: set[Key] = {*settings.targets, *settings.picks}
        self._rejected: set[Key] = {*settings.rejects, *settings.rejected_picks}

    def _follow(self, changed: set[str]) -> None:
        if changed & TARGET_FIELDS:
            self._note_chosen()
            listed = {key for group in self._groups for key in group.keys}
            words = {group.word for group in self._groups}
            is_listed = self._wanted | self._rejected <= listed and words.issuperset(self._state.settings.groups)
            if changed & {"picks", "rejected_picks", "classes"} or not is_listed:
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
        self._kinds = {key: kind_of(entry) for key, entry in self._state.libraries.entries.items()}
        if self.library not in {path for path, _ in self._kinds}:
            self.library = None
        self._fill()

    def _fill(self) -> None:
        settings, entries = self._state.settings, self._state.libraries.entries
        classes, class_of = dict[str, Group](), settings.class_of
        for pixel in settings.picks:
            name = class_of.get(pixel, "")
            classes.setdefault(search_key(name), Group(name or tr("Picked pixels"), [], of_class=name)).keys.append(
                pixel
            )
        others = [
            *classes.values(),
            Group(tr("Rejected pixels"), list(settings.rejected_picks)),
            Group(
                tr("Not found in their library"),
                [key for key in settings.targets + settings.rejects if key not in entries],
            ),
        ]
        typed = " ".join(self._words)

        def nearness(row: _Row) -> tuple[Any, ...]:
            name = search_key(row.group.name)
            return name != typed, not name.startswith(typed), bool(row.group.word) == bool(typed), name

        rows = sorted([*self._mineral_groups(), *self._materials()], key=nearness)
        self.beginResetModel()
        self.matches = [row.group for row in rows if row.is_found]
        self._groups = [group for group in others if group.keys]
        self._groups += [row.group for row in sorted(rows, key=lambda row: not row.is_chosen)]
        self.endResetModel()

    def _materials(self) -> list[_Row]:
        """Return the materials that are found, and those that are chosen other than through a mineral group."""
        entries, groups = self._state.libraries.entries, dict[str, Group]()
        grouped = {member for word in self._state.settings.groups for member in members_of(word)}
        found, chosen = set(), set()
        for key, (material, text) in self._texts.items():
            is_found = self._is_offered(key) and self.kind in ("", self._kinds[key])
            is_found = is_found and all(word in text for word in self._words)
            is_chosen = key in self._rejected or key in self._wanted and material not in grouped
            if is_found or is_chosen:
                groups.setdefault(material, Group(entries[key].material, [])).keys.append(key)
            if is_found:
                found.add(material)
            if is_chosen:
                chosen.add(material)
        return [_Row(group, material in found, material in chosen) for material, group in groups.items()]

    def _mineral_groups(self) -> list[_Row]:
        rows, named = [], group_named(" ".join(self._words))
        for word in GROUPS:
            is_chosen, name = word in self._state.settings.groups, tr("{} group").format(word.capitalize())
            is_found = word == named or all(typed in name.lower() for typed in self._words)
            is_found, members = is_found and self.kind in ("", MINERAL_GROUPS), members_of(word)
            keys: list[Key] = [
                key
                for key, (material, _) in self._texts.items()
                if material in members and (is_found and self._is_offered(key) or is_chosen and key in self._wanted)
            ]
            if keys:
                rows.append(_Row(Group(name, keys, word), is_found, is_chosen))
        return rows

    def _is_offered(self, key: SpectrumKey) -> bool:
        return bool(self._texts[key][1]) and self.library in (None, key[0])


def _name_of(key: Any) -> str:
    return pixel_names([key])[0] if isinstance(key[0], int) else str(key[1])
