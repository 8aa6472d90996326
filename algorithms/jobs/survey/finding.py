"""Which files are a survey's scenes."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...errors import HyperSiftError
from ...formats.scenes.finding import is_doubtful, may_be_scene, scenes_among
from ...formats.scenes.readers.file import image_of
from .records import is_recorded


def find_scenes(sources: Sequence[str]) -> list[str]:
    """Folders are searched to any depth. A file named outright is taken even if it is missing, to fail in the open."""
    found: list[Path] = []
    for source in sources:
        if os.path.isdir(source):
            among = [Path(folder, name) for folder, _, names in sorted(os.walk(source)) for name in scenes_among(names)]
            found += [path for path in among if not is_recorded(path) and not _is_aside(path, among)]
        elif os.path.exists(source) or not re.search(r"[*?[]", source):
            found.append(Path(source))
        else:
            matches = map(Path, sorted(glob.glob(_escaped(source), recursive=True)))
            found += [path for path in matches if path.is_file() and may_be_scene(path.name) and not is_recorded(path)]
    if not found:
        raise HyperSiftError(
            f"No scene was found in {', '.join(sources)}. "
            "Give rasters, a folder of them, or a pattern such as flights/*.img."
        )
    return list(dict.fromkeys(os.path.abspath(_image_for(path)) for path in found))


def _escaped(pattern: str) -> str:
    """A folder that exists stands for itself, even if it is called `flight[1]`."""
    folder = next(parent for parent in Path(pattern).parents if parent.is_dir())
    return os.path.join(glob.escape(str(folder)), Path(pattern).relative_to(folder))


def _image_for(path: Path) -> str:
    with suppress(HyperSiftError):
        return image_of(str(path))
    return str(path)


def _is_aside(path: Path, among: list[Path]) -> bool:
    """A zip or an array beside folders of rasters is more likely their archive or a library than a scene."""
    return is_doubtful(path.name) and not all(is_doubtful(other.name) for other in among)
