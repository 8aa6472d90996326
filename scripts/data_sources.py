"""The pinned packages from which the shipped data is made. They are only read."""

from __future__ import annotations

import subprocess
import sys
import zipfile
from pathlib import Path


def pinned_wheels(folder: str) -> dict[str, zipfile.ZipFile]:
    """Download the pinned wheels to `folder`, and return them by package."""
    options = ["--quiet", "--no-deps", "--only-binary=:all:", "--ignore-requires-python", "--dest", folder]
    pins = str(Path(__file__).with_suffix(".txt"))
    subprocess.run([sys.executable, "-m", "pip", "download", *options, "--requirement", pins], check=True)
    return {path.name.split("-")[0]: zipfile.ZipFile(path) for path in Path(folder).glob("*.whl")}
