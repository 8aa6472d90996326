"""The three ways in which EnMAP-Box has stored a profile: JSON, Qt's binary JSON, and a pickle."""

from __future__ import annotations

import io
import json
import struct
from typing import Any, Callable

_MOST_DEPTH = 2
# A pickle's operations by their byte, with the layout of their argument.
_NUMBERS = {b"K": "<B", b"M": "<H", b"J": "<i", b"G": ">d"}
_TEXTS = {b"\x8c": "<B", b"X": "<I"}
_STORES, _RECALLS = {b"\x94": "", b"q": "<B", b"r": "<I"}, {b"h": "<B", b"j": "<I"}
_FRAMING = {b"\x80": "<B", b"\x95": "<Q"}
_CONSTANTS: dict[bytes, Callable[[], object]] = {
    b"}": dict,
    b"]": list,
    b"N": type(None),
    b"\x88": lambda: 1,
    b"\x89": int,
}
_ARGUMENTS = {**_NUMBERS, **_TEXTS, **_STORES, **_RECALLS, **_FRAMING}


def decode_profile(value: object) -> object:
    """Return what a field holds in any of the three encodings, or None if it cannot be decoded."""
    try:
        if isinstance(value, bytes) and value.startswith(b"qbjs"):
            return _binary_json(value, 8, _MOST_DEPTH)
        if isinstance(value, bytes) and value.startswith(b"\x80"):
            return _plain_pickle(value)
        return json.loads(value) if isinstance(value, (str, bytes)) else value
    except (ValueError, RecursionError, LookupError, TypeError, AttributeError, struct.error):
        return None


def _binary_json(data: bytes, base: int, depth: int) -> object:
    """Return the array or object at `base` in Qt's binary JSON.

    It begins with its size, its length and kind, and the offset of a table of its members.
    """
    _, header, table = struct.unpack_from("<III", data, base)
    words = struct.unpack_from(f"<{header >> 1}I", data, base + table)

    def text(at: int, is_latin: int) -> str:
        (length,) = struct.unpack_from("<H" if is_latin else "<I", data, at)
        return (
            data[at + 2 : at + 2 + length].decode("latin-1")
            if is_latin
            else data[at + 4 : at + 4 + 2 * length].decode("utf-16-le")
        )

    def value(word: int) -> object:
        kind, is_short, rest = word & 7, word & 8, word >> 5
        if kind == 2:
            return rest - (rest >> 26 << 27) if is_short else struct.unpack_from("<d", data, base + rest)[0]
        if kind == 3:
            return text(base + rest, is_short)
        if kind > 3 and depth > 1 and header & 1:
            return _binary_json(data, base + rest, depth - 1)
        return rest if kind == 1 else None

    if not header & 1:
        return [value(word) for word in words]
    entries = ((struct.unpack_from("<I", data, base + at)[0], base + at + 4) for at in words[:20])
    return {text(key, word & 16): value(word) for word, key in entries}


def _plain_pickle(data: bytes) -> object:
    """Return the content of a pickle that holds only dictionaries, lists, numbers and text.

    Unpickling would run whatever code the file names.
    """
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[object, object] = {}
    file = io.BytesIO(data)
    while (code := file.read(1)) != b".":
        layout = _ARGUMENTS.get(code, "")
        (argument,) = struct.unpack(layout, file.read(struct.calcsize(layout))) or [len(memo)]
        if code in _CONSTANTS:
            stack.append(_CONSTANTS[code]())
        elif code in _NUMBERS or code in _TEXTS:
            stack.append(argument if code in _NUMBERS else file.read(argument).decode())
        elif code in _STORES:
            memo[argument] = stack[-1]
        elif code in _RECALLS:
            stack.append(memo[argument])
        elif code == b"(":
            marks.append(len(stack))
        elif code in (b"a", b"e", b"s", b"u"):  # One or all since the mark, onto a list or into a dictionary.
            start = marks.pop() if code in b"eu" else len(stack) - (1 if code == b"a" else 2)
            items, stack = stack[start:], stack[:start]
            if code in b"ae":
                stack[-1].extend(items)
            else:
                stack[-1].update(zip(items[::2], items[1::2]))
        elif code not in _FRAMING:
            raise ValueError(code)
    return stack[-1]
