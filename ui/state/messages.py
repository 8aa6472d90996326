"""What the dock tells the user, in QGIS's message bar."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from qgis.core import Qgis

from ...algorithms.errors import HyperSiftError


class Messages:
    def __init__(self, iface: Any) -> None:
        self._iface = iface

    def warn(self, message: str) -> None:
        self._push(message, Qgis.MessageLevel.Warning, 12)

    def inform(self, message: str) -> None:
        self._push(message, Qgis.MessageLevel.Info, 6)

    @contextmanager
    def problems(self) -> Iterator[None]:
        try:
            yield
        except HyperSiftError as error:
            self.warn(str(error))

    def _push(self, message: str, level: Any, seconds: int) -> None:
        bar, text = self._iface.messageBar(), escape(message, quote=False)
        if not any(item.text() == text for item in bar.items()):
            bar.pushMessage("HyperSift", text, level, seconds)
