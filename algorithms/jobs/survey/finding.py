"""Which files are a survey's scenes, and what their outputs are called."""

from __future__ import annotations

import glob
import hashlib
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ...errors import HyperSiftError
from ...formats.text.envi_header import data_names
from .task import recorded_scenes

_SUFFIXES = (".tif", ".tiff", ".vrt", ".jp2", ".img", ".bsq", ".bil", ".bip", ".nc", ".h5", ".he5")
# Libraries, sidecars, and the quick looks, masks and uncertainties that come with products.
_NOT_SCENES = re.compile(r"\.(sli|xml|ovr|qml|sta|enp)$|-QL_|_RFLUNCERT_|_L2A_MASK_|^\.", re.I)


def find_scenes(sources: Sequence[str], output: Path) -> list[str]:
    """Folders are searched to any depth. A file named outright is taken even if it is missing, to fail in the open."""
    found: list[Path] = []
    for source in sources:
        if os.path.isdir(source):
            found += [
                path
                for folder, _, names in sorted(os.walk(source))
                for path in _scenes_among(Path(folder), names, output)
            ]
        elif os.path.exists(source) or not re.search(r"[*?[]", source):
            found.append(Path(source))
        else:
            matches = map(Path, sorted(glob.glob(source, recursive=True)))
            found += [
                path
                for path in matches
                if path.is_file() and not _NOT_SCENES.search(path.name) and not _is_output(path, output)
            ]
    if not found:
        raise HyperSiftError(
            f"No scene was found in {', '.join(sources)}. "
            "Give rasters, a folder of them, or a pattern such as flights/*.img."
        )
    return list(dict.fromkeys(os.path.abspath(_image_for(path)) for path in found))


def name_scenes(paths: list[str], output: Path) -> list[str]:
    """A scene keeps the name it had in this folder. Scenes of one name get their folder's before it."""
    names = recorded_scenes(output)
    taken = {name.casefold() for name in names.values()}
    stems = Counter(Path(path).stem.casefold() for path in paths)
    for path in paths:
        if path not in names:
            stem, digest = Path(path).stem, hashlib.sha256(os.fsencode(path)).hexdigest()[:8]
            choices = [stem, f"{Path(path).parent.name}_{stem}", f"{stem}_{digest}"][stems[stem.casefold()] > 1 :]
            names[path] = next((name for name in choices if name.casefold() not in taken), choices[-1])
            taken.add(names[path].casefold())
    return [names[path] for path in paths]


def _scenes_among(folder: Path, names: list[str], output: Path) -> list[Path]:
    described = {image for name in names if name.lower().endswith(".hdr") for image in data_names(name, names)[:1]}
    scenes = (folder / name for name in sorted(names) if name in described or name.lower().endswith(_SUFFIXES))
    return [path for path in scenes if not _NOT_SCENES.search(path.name) and not _is_output(path, output)]


def _image_for(path: Path) -> Path:
    images = data_names(path.name, os.listdir(path.parent)) if path.suffix.lower() == ".hdr" and path.exists() else []
    return path.with_name(images[0]) if images else path


def _is_output(path: Path, output: Path) -> bool:
    """One of ours, from this survey or from another that wrote among the scenes."""
    return path.name.endswith("_score.tif") and (path.absolute().parent == output or bool(recorded_scenes(path.parent)))
