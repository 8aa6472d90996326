"""Small helpers for making widgets."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QObject, Qt
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QSizePolicy, QToolButton, QVBoxLayout, QWidget

_SPACING = 4


def tool_button(
    name: str, icon: str, tip: str, action: Callable[[], None] | None = None, text: str = ""
) -> QToolButton:
    """`icon` is one of QGIS's own."""
    button = QToolButton()
    button.setObjectName(name)
    button.setIcon(QgsApplication.getThemeIcon(icon))
    button.setToolTip(tip)
    button.setAccessibleName(text or tip)
    button.setAutoRaise(True)
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if text:
        button.setText(text)
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    if action:
        button.clicked.connect(lambda: action())
    return button


def plain_label(name: str, wrap: bool = True) -> QLabel:
    """It shows users' text as text, and never widens the dock."""
    label = QLabel()
    label.setObjectName(name)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    policy = label.sizePolicy()
    policy.setHeightForWidth(wrap)
    label.setSizePolicy(policy)
    return label


def plain_tip(*lines: str) -> str:
    return f"<qt>{'<br>'.join(escape(line) for line in lines if line)}</qt>"


def named(widget: Any, name: str, tip: str) -> Any:
    widget.setObjectName(name)
    widget.setToolTip(tip)
    widget.setAccessibleName(tip.split(".")[0])
    if isinstance(widget, QComboBox):
        widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        widget.setMinimumContentsLength(8)
    return widget


def row(*widgets: QWidget, stretch: QWidget | None = None) -> QHBoxLayout:
    layout = QHBoxLayout()
    layout.setSpacing(_SPACING)
    for widget in widgets:
        layout.addWidget(widget, int(widget is stretch))
    return layout


def stack(parent: QWidget, *items: Any, stretch: Any = None, margin: int = 0) -> None:
    """Lay out widgets and rows from the top down."""
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(_SPACING)
    for item in items:
        (layout.addWidget if isinstance(item, QWidget) else layout.addLayout)(item, int(item is stretch))


@contextmanager
def silenced(*objects: QObject) -> Iterator[None]:
    """For showing the state in widgets without their taking it for the user's doing."""
    before = [item.blockSignals(True) for item in objects]
    try:
        yield
    finally:
        for item, blocked in zip(objects, before):
            item.blockSignals(blocked)
