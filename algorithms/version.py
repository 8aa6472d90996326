"""Where the plugin lies, and its version, which metadata.txt alone states."""

from configparser import ConfigParser
from pathlib import Path

ROOT = Path(__file__).parents[1]
RESOURCES = ROOT / "resources"

_metadata = ConfigParser()
_metadata.read(ROOT / "metadata.txt", encoding="utf-8")
VERSION = _metadata["general"]["version"]
