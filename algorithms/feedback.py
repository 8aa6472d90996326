"""Progress, notes, warnings and cancelling, as the lower layers see them."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Callable, TypeVar

from .errors import Cancelled, printable

Item = TypeVar("Item")

MOST_NAMED = 8


def _ignore(_: object) -> None:
    pass


@dataclass(frozen=True)
class Feedback:
    """Feedback holds the callbacks to whoever started the run.

    `log` keeps every message and `warned` the warnings, for the record.
    """

    on_progress: Callable[[float], None] = _ignore
    on_note: Callable[[str], None] = _ignore
    on_warning: Callable[[str], None] = _ignore
    is_cancelled: Callable[[], bool] = bool
    log: list[str] = field(default_factory=list)
    warned: list[str] = field(default_factory=list)

    def progress(self, fraction: float) -> None:
        """Report the fraction done, and stop here if the user has cancelled."""
        self.check()
        self.on_progress(fraction)

    def check(self) -> None:
        if self.is_cancelled():
            raise Cancelled

    def note(self, message: str) -> None:
        message = printable(message)
        self.log.append(message)
        self.on_note(message)

    def warn(self, message: str) -> None:
        message = printable(message)
        self.log.append(f"Warning: {message}")
        self.warned.append(message)
        self.on_warning(message)

    def part(self, start: float, end: float) -> Feedback:
        """Return the feedback of a step that takes this part of the progress bar."""
        return replace(self, on_progress=lambda done: self.on_progress(start + done * (end - start)))

    def each(self, items: Sequence[Item]) -> Iterator[tuple[Item, Feedback]]:
        """Yield each item, with the feedback for an equal part of the progress bar."""
        return ((item, self.part(index / len(items), (index + 1) / len(items))) for index, item in enumerate(items))

    def muted(self) -> Feedback:
        """Return the feedback of a trial run, which can be cancelled but has nothing to say."""
        return Feedback(is_cancelled=self.is_cancelled)


def python_warnings() -> Feedback:
    """Return the feedback for scripts, which sends warnings to Python's `warnings`."""
    return Feedback(on_warning=lambda message: warnings.warn(message, stacklevel=2))


def listed(names: Sequence[str]) -> str:
    """Return the first few names as text for a message, with a count of the others."""
    return "; ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else "")
