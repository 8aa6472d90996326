"""Detections' rows as a search wrote them, whatever release wrote them and whatever format they went through."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress

from ...feedback import Feedback, listed
from ...formats.text.encodings import unescaped
from ...numerics.verification.probability import STATUSES
from ..search.detections import FIELDS
from .marks import ACCEPTED, REJECTED_BY_USER, REVIEW, Row, with_plain_words

_CUT_IN_SHAPEFILES = {"probability": "probabilit", "target_area_m2": "target_are", "target_area_error_m2": "target_a_1"}


def as_written(rows: Iterable[Row], feedback: Feedback) -> list[Row]:
    """Return the rows with their own names, types and words, even from a table in which all is text.

    A number that is empty or cannot be read is left out.
    """
    restored = list(map(_restored, rows))
    _warn_of_unknown_words(restored, feedback)
    return restored


def _restored(row: Row) -> Row:
    plain = {name.strip().lower(): unescaped(value) if isinstance(value, str) else value for name, value in row.items()}
    plain = {**{name: plain.get(cut) for name, cut in _CUT_IN_SHAPEFILES.items()}, **plain}
    for name, kind in FIELDS.items():
        with suppress(ValueError):
            if kind is not str and math.isfinite(number := float(str(plain.pop(name, "")).replace(",", "."))):
                plain[name] = kind(number)
    return with_plain_words(plain)


def _warn_of_unknown_words(rows: Sequence[Row], feedback: Feedback) -> None:
    for name, known in ((REVIEW, (ACCEPTED, REJECTED_BY_USER)), ("status", STATUSES)):
        if unknown := sorted({f'"{row[name]}"' for row in rows if row.get(name) and row[name] not in known}):
            feedback.warn(
                f"The field {name} holds words that are not understood, and count as empty: {listed(unknown)}. "
                f"Write {' or '.join(known)}."
            )
