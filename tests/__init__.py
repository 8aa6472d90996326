"""Tests and benchmarks. Importing them makes the checkout importable as `hypersift`."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "scripts"))

import checkout  # noqa: F401
