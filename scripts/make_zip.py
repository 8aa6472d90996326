"""`make zip`: the plugin as the official QGIS repository wants it, in dist/."""

from __future__ import annotations

import sys
import zipfile
from configparser import ConfigParser
from pathlib import Path

from checkout import ROOT

_FILES = ("__init__.py", "__main__.py", "command.py", "metadata.txt", "LICENSE", "README.md")
_FOLDERS = ("algorithms", "plugin", "ui", "resources", "docs")


def make_zip(folder: Path) -> Path:
    metadata = ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    path = folder / f"hypersift-{metadata['general']['version']}.zip"
    files = [ROOT / name for name in _FILES] + sorted(file for name in _FOLDERS for file in (ROOT / name).rglob("*"))
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in files:
            inside = file.relative_to(ROOT)
            if file.is_file() and not any(part.startswith(".") or part == "__pycache__" for part in inside.parts):
                archive.write(file, Path("hypersift", inside).as_posix())
    return path


if __name__ == "__main__":
    print(make_zip(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "dist"))
