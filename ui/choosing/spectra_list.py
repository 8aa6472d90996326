"""The searchable list of spectra and picked pixels, with ticks for the chosen ones."""

from __future__ import annotations

from itertools import islice
from pathlib import Path

from qgis.PyQt.QtCore import QSize, Qt, QTimer
from qgis.PyQt.QtWidgets import QListWidget, QListWidgetItem

from ...algorithms.formats.libraries.library import search_key
from ...algorithms.jobs.search.picking import pixel_names
from ...algorithms.toolbox.parameters import tr
from ..state.libraries import BUILT_IN, Choice
from ..state.state import State
from ..widgets import plain_tip, silenced

_MOST_SHOWN = 200  # A longer list is slow to fill and no help; typing more narrows it.


class SpectraList(QListWidget):
    """With nothing typed, the chosen come first. `matches` counts all that the search finds."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._words = state, [""]
        self._keys: dict[Choice, str] = {}
        self._rows: list[Choice | tuple[int, int]] = []
        self.matches: list[Choice] = []
        self.setUniformItemSizes(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumHeight(4 * self.fontMetrics().height())
        self.itemChanged.connect(self._ticked)
        self.currentRowChanged.connect(self._preview)
        state.libraries.changed.connect(self._index)
        state.settings_changed.connect(self._follow)

    def sizeHint(self) -> QSize:
        return QSize(200, self.minimumHeight())

    def search(self, text: str) -> None:
        self._words = search_key(text).split() or [""]
        self._fill()

    def tick_matches(self) -> None:
        settings = self._state.settings
        if self._words != [""]:
            self._state.update(
                targets=tuple(
                    dict.fromkeys(
                        [*settings.targets, *(choice for choice in self.matches if choice not in settings.rejects)]
                    )
                )
            )

    def toggle_reject(self) -> None:
        settings, choice = self._state.settings, self._rows[self.currentRow()] if self.currentRow() >= 0 else None
        if choice not in self._state.libraries.entries:
            self._state.messages.inform(tr("Select a library spectrum first, then mark it as a look-alike."))
        elif choice in settings.rejects:
            self._state.update(rejects=_without(settings.rejects, choice))
        else:
            self._state.update(rejects=(*settings.rejects, choice), targets=_without(settings.targets, choice))

    def _index(self, *_: object) -> None:
        self._keys = {
            choice: search_key(f"{entry.name} {entry.category}")
            for choice, entry in self._state.libraries.entries.items()
        }
        self._fill()

    def _fill(self) -> None:
        settings = self._state.settings
        self.matches = [choice for choice, key in self._keys.items() if all(word in key for word in self._words)]
        chosen = [*settings.targets, *settings.rejects] if self._words == [""] else []
        self._rows = list(
            islice(dict.fromkeys([*settings.picks[: _MOST_SHOWN // 2], *chosen, *self.matches]), _MOST_SHOWN)
        )
        with silenced(self):
            self.clear()
            for key in self._rows:
                self.addItem(self._item(key))
        self._show_ticks()

    def _item(self, key: tuple) -> QListWidgetItem:
        if isinstance(key[0], int):
            return QListWidgetItem(pixel_names([key])[0])
        entry, item = self._state.libraries.entries.get(key), QListWidgetItem(key[1])
        source = tr("Built-in library") if key[0] == BUILT_IN else Path(key[0]).name
        item.setToolTip(plain_tip(key[1], entry.category if entry else tr("Its library is not loaded."), source))
        return item

    def _follow(self, changed: set[str]) -> None:
        settings = self._state.settings
        unlisted = self._words == [""] and not {*settings.targets, *settings.rejects} <= set(self._rows)
        if "picks" in changed or changed & {"targets", "rejects"} and unlisted:
            self._fill()
        elif changed & {"targets", "rejects"}:
            self._show_ticks()

    def _show_ticks(self) -> None:
        settings = self._state.settings
        ticked = {*settings.targets, *settings.picks}
        with silenced(self):
            for index, key in enumerate(self._rows):
                item, font = self.item(index), self.font()
                item.setCheckState(Qt.CheckState.Checked if key in ticked else Qt.CheckState.Unchecked)
                font.setStrikeOut(key in settings.rejects)
                item.setFont(font)

    def _ticked(self, item: QListWidgetItem) -> None:
        settings, key = self._state.settings, self._rows[self.row(item)]
        if item.checkState() == Qt.CheckState.Checked:
            self._state.update(targets=(*settings.targets, key), rejects=_without(settings.rejects, key))
        else:
            # Later, since dropping a pick deletes the item that Qt is still handling.
            QTimer.singleShot(
                0,
                lambda: self._state.update(
                    targets=_without(self._state.settings.targets, key), picks=_without(self._state.settings.picks, key)
                ),
            )

    def _preview(self, index: int) -> None:
        key: tuple = self._rows[index] if index >= 0 else ()
        if key in self._state.libraries.entries:
            self._state.entry_chosen.emit(self._state.libraries.entries[key])
        elif key in self._state.settings.picks:
            self._state.pixel_chosen.emit(*key)


def _without(items: tuple, unwanted: object) -> tuple:
    return tuple(item for item in items if item != unwanted)
