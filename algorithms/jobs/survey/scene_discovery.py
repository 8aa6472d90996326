"""Which of the files that a survey is pointed at are its scenes, and why each other one is not."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from ...errors import HyperSiftError
from ...feedback import listed
from ...formats.outputs.staging import is_staging_folder
from ...formats.paths import file_identity, matches_of
from ...formats.scenes.file_patterns import (
    ARCHIVES,
    is_array_or_archive,
    is_companion,
    may_be_scene,
    scene_of,
    scenes_among,
)
from ...formats.scenes.readers.folder_or_archive import ARCHIVE_ERRORS, archive_members
from ...formats.scenes.readers.scene_file import image_of
from ...limits import MEGABYTE
from .records import RECORDS, is_surveys_own

_COMPARED_BYTES = 32 * MEGABYTE
_NO_SCENE = "It is not named as a scene is, and no ENVI header describes it. If it is one, give it by name."
_COMPANION = "It comes with a product, as its flags, geometry or preview, and is no scene."
_NEVER_A_SCENE = re.compile(
    r"\.(txt|csv|md|pdf|docx?|xlsx?|json|geojson|html?|png|jpe?g|log|ini|db|qg[sz]|gpkg|shp|shx|dbf|prj|cpg|km[lz]|gpx)$",
    re.I,
)


@dataclass
class DiscoveredScenes:
    """These are a survey's scenes, and the files that were passed over.

    `left_out` has the reason for each path that is not searched, and `doubtful` those that may well be scenes.

    `side_files` has, by scene, the names of the files that lie beside it under its name, such as its header.
    """

    scenes: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    doubtful: list[str] = field(default_factory=list)
    side_files: dict[str, list[str]] = field(default_factory=dict)

    def leave_out(self, path: str | Path, reason: str, is_array_or_archive: bool = True) -> None:
        self.left_out[os.path.abspath(path)] = reason
        if is_array_or_archive:
            self.doubtful.append(os.path.abspath(path))


def find_scenes(sources: Sequence[str]) -> DiscoveredScenes:
    """Return the scenes among these files, folders and patterns.

    Folders are searched to any depth. A file named outright is taken even if it is missing, to fail in the open.
    """
    found, taken, others = DiscoveredScenes(), list[Path](), list[Path]()
    for source in sources:
        if os.path.isdir(source):
            files = list(_files_under(source, found))
            scenes = _scenes_in_folder(files, found)
        elif os.path.exists(source) or not re.search(r"[*?[]", source):
            files = [Path(source)]
            scenes = [] if len(sources) > 1 and is_companion(Path(source).name) else files  # A shell's pattern gave it.
        else:
            files = list(_matches(source, found))
            scenes = [path for path in files if path.is_file() and may_be_scene(path.name)]
        taken += scenes
        others += files
    _take_each_once([os.path.abspath(_image_for(path)) for path in taken], found)
    _account_for([os.path.abspath(path) for path in dict.fromkeys(others)], found)
    if not found.scenes:
        passed_over = f" Left out: {listed([Path(path).name for path in found.left_out])}." if others else ""
        raise HyperSiftError(
            f"No scene was found in {', '.join(sources)}.{passed_over} "
            "Give rasters, a folder of them, or a pattern such as flights/*.img."
        )
    return found


def _files_under(top: str, found: DiscoveredScenes) -> Iterator[Path]:
    """Yield the files at any depth, other than a survey's own. Linked folders are followed, each once."""
    seen = {file_identity(top)}

    def unreadable(error: OSError) -> None:
        found.leave_out(error.filename, f"The folder cannot be read: {error.strerror}.")

    for parent, folders, names in os.walk(top, onerror=unreadable, followlinks=True):
        wanted = [name for name in folders if name != RECORDS and not is_staging_folder(name)]
        folders.clear()
        for name in sorted(wanted, key=lambda name: (os.path.islink(Path(parent, name)), name)):
            if (identity := file_identity(Path(parent, name))) in seen:
                found.leave_out(Path(parent, name), "It is a link to a folder that is searched already.", False)
            else:
                seen.add(identity)
                folders.append(name)
        yield from (path for name in sorted(names) if not is_surveys_own(path := Path(parent, name)))


def _matches(pattern: str, found: DiscoveredScenes) -> Iterator[Path]:
    matches = matches_of(pattern)
    if not matches:
        found.leave_out(pattern, "Nothing matches this pattern.")
    return (path for path in map(Path, matches) if not is_surveys_own(path))


def _scenes_in_folder(files: list[Path], found: DiscoveredScenes) -> list[Path]:
    by_folder = defaultdict(list)
    for path in files:
        by_folder[path.parent].append(path.name)
    named = [folder / name for folder, names in by_folder.items() for name in scenes_among(names)]
    rasters = [path for path in named if not is_array_or_archive(path.name)]
    if not rasters:
        return named
    unpacked = defaultdict(list)
    for path in filter(Path.is_file, rasters):
        unpacked[path.name, path.stat().st_size].append(path)
    archives = []
    for path in (path for path in files if is_array_or_archive(path.name) and may_be_scene(path.name)):
        if not path.name.lower().endswith(ARCHIVES):
            found.leave_out(
                path, "An array beside rasters is often a library or a truth. To search it, give it by name."
            )
        elif reason := _reason_to_pass_over(path, unpacked):
            found.leave_out(path, reason, False)
        else:
            archives.append(path)
    return rasters + archives


def _reason_to_pass_over(archive: Path, unpacked: dict[tuple[str, int], list[Path]]) -> str:
    """Return why the archive adds no scene to the `unpacked` ones, or an empty text if it may.

    Those are given by name and size. Tiles of different days share both, so their first bytes are compared too.
    """
    names, present = list[str](), set[str]()
    with suppress(HyperSiftError, *ARCHIVE_ERRORS), closing(archive_members(str(archive))) as members:
        for member, size, content in members:
            names.append(name := Path(member).name)
            with content:
                namesakes = unpacked.get((name, size), [])
                if namesakes and content.read(_COMPARED_BYTES) in map(_first_bytes, namesakes):
                    present.add(name)
                elif namesakes or scenes_among([name]) == [scene_of(name)] and not is_array_or_archive(name):
                    return ""  # A tar is slow to list to its end.
        if present.issuperset(scenes_among(names)):
            return "Its scenes are unpacked here too." if present else "It holds no scene."
    return ""


def _first_bytes(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(_COMPARED_BYTES)


def _image_for(path: Path) -> str:
    with suppress(HyperSiftError):
        return image_of(str(path))
    return str(path)


def _take_each_once(scenes: list[str], found: DiscoveredScenes) -> None:
    """Put each scene in `found` once. Of several paths to one file, one that leads through no link is taken."""
    first: dict[object, str] = {}
    for scene in sorted(dict.fromkeys(scenes), key=lambda scene: os.path.realpath(scene) != scene):
        if (same := first.setdefault(_identity(scene), scene)) != scene:
            found.leave_out(scene, f"It is the same scene as {same}.", False)
    found.scenes = [scene for scene in dict.fromkeys(scenes) if scene in first.values()]
    for scene in found.scenes:
        found.left_out.pop(scene, None)
    found.doubtful = [path for path in found.doubtful if path in found.left_out]


def _identity(scene: str) -> object:
    """Return what the paths of one scene share: their file, or for one of a scene's many files its folder and id."""
    path = Path(scene)
    return (
        file_identity(path) if scene_of(path.name) == path.name else (file_identity(path.parent), scene_of(path.name))
    )


def _account_for(paths: list[str], found: DiscoveredScenes) -> None:
    by_stem = {os.path.splitext(scene)[0]: scene for scene in found.scenes}
    by_identity = {_identity(scene): scene for scene in found.scenes}
    known = {*found.scenes, *found.left_out, *(str(up) for scene in found.scenes for up in Path(scene).parents)}
    for path in (Path(path) for path in paths if path not in known):
        stems = (
            str(path)[: dot.start()] for dot in re.finditer(r"\.", str(path)) if dot.start() > len(str(path.parent))
        )
        is_no_scene = not may_be_scene(path.name) or bool(_NEVER_A_SCENE.search(path.name))
        owner = next(filter(None, map(by_stem.get, reversed(list(stems)))), None)
        if path.is_dir():
            found.leave_out(path, "It is a folder that a pattern matched. To search it, give it by name.")
        elif band_of := by_identity.get(_identity(str(path))):
            found.side_files.setdefault(band_of, []).append(path.name)
        elif owner and (is_no_scene or path.suffix.lower() in (".hdr", ".aux", ".tfw")):
            found.side_files.setdefault(owner, []).append(path.name)
        else:
            found.leave_out(
                path,
                _COMPANION if is_companion(path.name) else "It is no scene." if is_no_scene else _NO_SCENE,
                not is_no_scene,
            )
