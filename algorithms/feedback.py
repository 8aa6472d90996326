"""Progress, notes, warnings and cancelling, as the lower layers see them."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field, replace
from typing import Callable

from .errors import Cancelled


def _ignore(_: object) -> None:
    pass


@dataclass(frozen=True)
class Feedback:
    """Callbacks to whoever started the run. `log` keeps every message, for reports."""

    on_progress: Callable[[float], None] = _ignore
    on_note: Callable[[str], None] = _ignore
    on_warning: Callable[[str], None] = _ignore
    is_cancelled: Callable[[], bool] = bool
    log: list[str] = field(default_factory=list)

    def progress(self, fraction: float) -> None:
        """Report the fraction done, and stop here if the user has cancelled."""
        self.check()
        self.on_progress(fraction)

    def check(self) -> None:
        if self.is_cancelled():
            raise Cancelled

    def note(self, message: str) -> None:
        self.log.append(message)
        self.on_note(message)

    def warn(self, message: str) -> None:
        self.log.append(f"Warning: {message}")
        self.on_warning(message)

    def part(self, start: float, end: float) -> Feedback:
        """The feedback of a step that takes this stretch of the progress bar."""
        return replace(self, on_progress=lambda done: self.on_progress(start + done * (end - start)))

    def muted(self) -> Feedback:
        """The feedback of a trial run, which can be cancelled but has nothing to say."""
        return Feedback(is_cancelled=self.is_cancelled)


def python_warnings() -> Feedback:
    """Feedback for scripts: warnings go to Python's `warnings`."""
    return Feedback(on_warning=lambda message: warnings.warn(message, stacklevel=2))
