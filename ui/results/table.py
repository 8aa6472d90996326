"""The table of detections: its model, which sorts and filters, and its keys."""

from __future__ import annotations

from typing import Any, Callable

from qgis.PyQt.QtCore import QAbstractTableModel, QEvent, QModelIndex, QObject, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QTableView

from ...algorithms.jobs.review.marks import ACCEPTED, NOTE, REJECTED_BY_USER, REVIEW, Row
from ...algorithms.numerics.verification.probability import CONFIRMED, POSSIBLE, REJECTED
from ...algorithms.toolbox.parameters import tr
from ..widgets import plain_tip, table_view

_ROOT = QModelIndex()
_COLUMNS = {
    REVIEW: "",
    "rank": "#",
    "target": "Target",
    "status": "Status",
    "best_match": "Best match",
    "fill": "Fill",
    NOTE: "Note",
}
_WIDTHS = (5, 4, 10, 10, 11, 6)  # In digits.
_SIGNS = {ACCEPTED: "✔", REJECTED_BY_USER: "✘"}
FILTERS: dict[str, Callable[[Row], bool]] = {
    "All": bool,
    "Confirmed": lambda row: row["status"] == CONFIRMED,
    "Possible": lambda row: row["status"] == POSSIBLE,
    "Rejected": lambda row: row["status"] == REJECTED,
    "Not reviewed": lambda row: not row.get(REVIEW),
    "Accepted by you": lambda row: row.get(REVIEW) == ACCEPTED,
    "Rejected by you": lambda row: row.get(REVIEW) == REJECTED_BY_USER,
}


class DetectionsModel(QAbstractTableModel):
    """This model lists the detections.

    It sorts and filters by itself, since a proxy would call into Python for every comparison.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._all: list[Row] = []
        self.rows: list[Row] = []
        self._filter, self._text, self._order = "All", "", ("status", False)

    def show(self, rows: list[Row]) -> None:
        self._all = rows
        self._arrange()

    def narrow(self, name: str, text: str) -> None:
        self._filter, self._text = name, text.casefold().strip()
        self._arrange()

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        self._order = list(_COLUMNS)[column], order == Qt.SortOrder.DescendingOrder
        self._arrange()

    def change(self, position: int, **values: str) -> None:
        """Change a row's values. It stays where it is, even if the filter would now hide it."""
        self.rows[position].update(values)
        self.dataChanged.emit(self.index(position, 0), self.index(position, len(_COLUMNS) - 1))

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(_COLUMNS)

    def headerData(self, section: int, orientation: Any, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        is_title = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return tr(list(_COLUMNS.values())[section]) if is_title else None

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        row, name = self.rows[index.row()], list(_COLUMNS)[index.column()]
        value = row.get(name)
        if role == Qt.ItemDataRole.DisplayRole and name == REVIEW:
            return _SIGNS.get(value or "", "") + ("✎" if row.get(NOTE) else "")
        if role == Qt.ItemDataRole.DisplayRole and value is not None:
            return f"{value:.0%}" if name == "fill" else str(value)
        if role == Qt.ItemDataRole.ToolTipRole:
            facts = tr("Peak score {peak_score:.3g}; {pixels} pixels; runner-up {runner_up}.").format(**row)
            return plain_tip(f"{row['target']}: {row['status']}", facts, row.get(NOTE) or "")
        return QColor("#8a8a8a") if role == Qt.ItemDataRole.ForegroundRole and row["status"] == REJECTED else None

    def _arrange(self) -> None:
        (name, is_falling), rows = self._order, list(filter(FILTERS[self._filter], self._all))
        if self._text:
            rows = [
                row
                for row in rows
                if self._text in f"{row['target']} {row['best_match']} {row.get(NOTE) or ''}".casefold()
            ]
        nothing = 0 if name in ("rank", "fill") else ""
        self.beginResetModel()
        self.rows = sorted(rows, key=lambda row: row.get(name) or nothing, reverse=is_falling)
        self.endResetModel()


class DetectionsView(QTableView):
    """This table sends letters to `keys`, and not to QGIS's shortcuts or to Qt's search."""

    def __init__(self, model: DetectionsModel, keys: dict[str, Callable[[], None]]) -> None:
        self._keys = keys
        super().__init__()
        table_view("detections", "", self).setModel(model)
        self.setAccessibleName(tr("Detections"))
        for column, digits in enumerate(_WIDTHS):
            self.setColumnWidth(column, digits * self.fontMetrics().horizontalAdvance("0") - 4)
        self.horizontalHeader().setSortIndicator(list(_COLUMNS).index("status"), Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def event(self, event: Any) -> bool:
        if event.type() in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress) and event.text().lower() in self._keys:
            event.accept()
            if event.type() == QEvent.Type.KeyPress:
                self._keys[event.text().lower()]()
            return True
        return bool(super().event(event))
