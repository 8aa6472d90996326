"""Lists of modules that each add one thing, such as a method, a format or a tool."""

from __future__ import annotations

from types import ModuleType


def listed_modules(package: str, *names: str) -> list[ModuleType]:
    """Import and return these modules of a package, in order. A new one is then a file and one line."""
    # Not importlib, which QGIS does not see: it would keep these modules when it reloads the plugin.
    parent = __import__(package, fromlist=names)
    return [getattr(parent, name) for name in names]
