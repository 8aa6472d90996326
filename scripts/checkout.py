"""Importing this makes the checkout importable as `hypersift`, whatever its folder is called."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

_spec = importlib.util.spec_from_file_location(
    "hypersift", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
)
if _spec and _spec.loader and "hypersift" not in sys.modules:
    sys.modules["hypersift"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["hypersift"])
