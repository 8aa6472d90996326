"""The registry of detection methods. Each module listed here has its methods in a tuple OFFERED."""

from __future__ import annotations

from typing import Any

from ...errors import HyperSiftError
from ...registry import listed_modules
from .method import Method

# Users' models hold positions in this order, so add at the end.
_MODULES = listed_modules(
    __name__,
    "detect",
    "strategies",
    "classical",
)
METHODS: dict[str, Method] = {method.name: method for module in _MODULES for method in module.OFFERED}
DEFAULT_METHOD = next(iter(METHODS.values()))


def method_named(name: str, **settings: Any) -> Method:
    """Return the method of that name, with its defaults apart from `settings`."""
    if name not in METHODS:
        raise HyperSiftError(f'There is no method "{name}". Choose one of {", ".join(METHODS)}.')
    return METHODS[name].configured(**settings)


def methods_of_tool(tool: str) -> list[Method]:
    """Return the methods that a tool offers, in the order of its METHOD."""
    return [method for method in METHODS.values() if method.tool == tool]
