"""Makes this checkout importable as `hypersift`, whatever its folder is called."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def register() -> None:
    spec = importlib.util.spec_from_file_location(
        "hypersift", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
    )
    if spec and spec.loader and "hypersift" not in sys.modules:
        sys.modules["hypersift"] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
