"""What HyperSift wrote into a layer, kept with the layer, so that the user's edits can be told from it later."""

from __future__ import annotations

import json
import zlib
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

from ...errors import printable

GEOMETRY = ""  # The name under which a feature's shape counts as one of its values.
_WIDTH = 6
_NOT_WRITTEN = "-" * _WIDTH

Key = tuple[str, ...]  # The values that identify a feature, as text.
Digests = dict[str, str]  # Of a feature's values, by field.
Ledger = dict[Key, Digests]


def as_text(value: Any) -> str:
    """Return a text that is the same for a value before it is stored and after."""
    if isinstance(value, (int, float)):
        return f"{value + 0.0:.11g}" if value == value else ""
    return "" if value is None else printable(str(value))


def digest(value: Any) -> str:
    return f"{zlib.crc32(value if isinstance(value, bytes) else as_text(value).encode()) >> 8:06x}"


def digests_of(geometry: bytes, attributes: dict[str, Any], but: Collection[str] = ()) -> Digests:
    """Return the digest of the shape and of each value, other than those named in `but`."""
    return {name: digest(value) for name, value in {GEOMETRY: geometry, **attributes}.items() if name not in but}


def ledger_to_json(ledger: Ledger, key_fields: Sequence[str]) -> str:
    """Return the ledger as JSON, with each feature's digests in one text."""
    fields = list(dict.fromkeys(name for digests in ledger.values() for name in digests))
    rows = [(*key, "".join(digests.get(name, _NOT_WRITTEN) for name in fields)) for key, digests in ledger.items()]
    return json.dumps({"key": list(key_fields), "fields": fields, "rows": sorted(rows)}, separators=(",", ":"))


def ledger_from_json(text: str, key_fields: Sequence[str]) -> Ledger | None:
    """Return the ledger in the text, or None if it holds none whose features are known by these fields."""
    with suppress(ValueError, KeyError, TypeError):
        stored = json.loads(text)
        starts = dict(zip(stored["fields"], range(0, _WIDTH * len(stored["fields"]), _WIDTH)))
        if stored["key"] == list(key_fields):
            return {
                tuple(key): {name: row[at : at + _WIDTH] for name, at in starts.items() if row[at] != "-"}
                for *key, row in stored["rows"]
            }
    return None
