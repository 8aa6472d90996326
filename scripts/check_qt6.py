"""Check the Qt names in the source against PyQt6, which QGIS 4 uses. Run it where PyQt6 is installed."""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator
from functools import reduce
from importlib import import_module
from pathlib import Path

from checkout import ROOT

_MOVED = {("QtWidgets", "QAction"): "QtGui"}  # qgis.PyQt offers it in both.


def qt_names(path: Path) -> Iterator[tuple[str, list[str]]]:
    """Yield each Qt module with a chain of attributes, such as QtCore with Qt, CheckState, Checked."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    modules = {
        alias.name: _MOVED.get((module, alias.name), module)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt.")
        for module in [str(node.module).split(".")[-1]]
        for alias in node.names
    }
    for node in ast.walk(tree):
        if isinstance(node, (ast.Name, ast.Attribute)):
            chain = ast.unparse(node).split(".")
            if chain[0] in modules and all(map(str.isidentifier, chain)):
                yield modules[chain[0]], chain


def main() -> None:
    paths = [path for folder in ("algorithms", "plugin", "ui") for path in (ROOT / folder).rglob("*.py")]
    names = {(module, *chain) for path in paths for module, chain in qt_names(path)}
    missing = []
    for module, *chain in sorted(names):
        try:
            reduce(getattr, chain, import_module(f"PyQt6.{module}"))
        except AttributeError:
            missing.append(".".join(chain))
    print(f"{len(names)} names checked; missing from PyQt6: {', '.join(missing) or 'none'}")
    sys.exit(bool(missing))


if __name__ == "__main__":
    main()
