"""Which of a folder's earlier results are of which scene, wherever that now lies and however it is reached."""

from __future__ import annotations

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from functools import cache
from itertools import takewhile
from pathlib import Path, PureWindowsPath
from typing import Callable, NamedTuple

import numpy as np

from ...errors import HyperSiftError
from ...formats.paths import file_identity, fingerprint, has_same_content
from ...formats.scenes.readers import open_resolved
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.source import Source
from ...numerics.cubes.blocks import Window
from .records import StoredResult, input_path, stamp

_STRIP_VALUES = 2**22


class _SceneMatch(NamedTuple):
    """This says how well a result's scene agrees with a file. A greater one is a better match.

    `shared_names` counts the parts at the end of the two paths that are equal.
    """

    has_content: bool
    has_path: bool
    shared_names: int
    is_elsewhere_too: bool


def scene_ids(scenes: list[str], results: dict[str, StoredResult]) -> tuple[dict[str, str], dict[str, str]]:
    """Return the id of each scene, and the scene that each earlier id stands for if it is among them.

    A scene is known by its bytes first, else by its path, where it may have been processed anew, and else by its
    pixels. Two files with one content are two scenes for as long as both are there.
    """
    compare = _Comparison(scenes)
    pairs = [(*pair, result.scene_id) for result in results.values() for pair in compare.candidates(result)]
    pairs.sort(key=lambda pair: pair[0][:3], reverse=True)
    ids: dict[str, str] = {}
    scene_of: dict[str, str] = {}
    best: dict[str, _SceneMatch] = {}
    for likeness, scene, earlier in pairs:
        if scene not in ids and earlier not in scene_of:
            ids[scene], scene_of[earlier], best[scene] = earlier, scene, likeness
    for likeness, scene, earlier in pairs:  # Earlier releases took a scene for a new one wherever they met it.
        has_moved = likeness.has_content and likeness.shared_names and not likeness.is_elsewhere_too
        if earlier not in scene_of and (has_moved or likeness.has_path and best[scene].has_path):
            scene_of[earlier] = scene
    for result in (result for result in results.values() if result.pixel_digest and result.scene_id not in scene_of):
        if same := next((each for each in scenes if each not in ids and compare.has_pixels_of(result, each)), None):
            ids[same], scene_of[result.scene_id] = result.scene_id, same
    return {scene: ids.get(scene) or uuid.uuid4().hex for scene in scenes}, scene_of


def pixel_digest(source: Source, whole: bool = False) -> str:
    """Return a digest of a scene's grid and stored values, which stays if it is unpacked, compressed or converted.

    It covers the middle strip of rows, or with `whole` all of them. It is empty if those are blank.
    """
    grid, bands = source.grid, np.arange(source.bands.count)
    rows, is_blank = max(_STRIP_VALUES // (grid.width * len(bands)), 1), True
    digest = hashlib.sha256(" ".join(f"{each + 0.0:.9g}" for each in (grid.width, grid.height, *grid.affine)).encode())
    for row in range(0, grid.height, rows) if whole else [max(grid.height - rows, 0) // 2]:
        strip = source.read(Window(row, 0, min(rows, grid.height - row), grid.width), bands)
        values = np.nan_to_num(strip.astype("<f4", order="C"), copy=False)
        is_blank = is_blank and bool((values == values[0, 0]).all())
        digest.update(values.tobytes())
    return "" if is_blank else digest.hexdigest()


class _Comparison:
    def __init__(self, scenes: list[str]) -> None:
        self._by_identity = {file_identity(scene): scene for scene in scenes}
        self._stamps = {scene: stamp(Path(scene)) for scene in scenes}
        self._fingerprint: Callable[[Path], str] = cache(fingerprint)
        self._pixels: Callable[[str, bool], str] = cache(_pixel_digest_at)

    def candidates(self, result: StoredResult) -> Iterator[tuple[_SceneMatch, str]]:
        at_path = {self._by_identity.get(file_identity(path)) for path in result.scene_paths}
        if unchanged := [scene for scene in at_path if scene and result.has_same_inputs(scene)]:
            yield from ((_SceneMatch(True, True, _shared_names(result, scene), False), scene) for scene in unchanged)
            return
        original = next((path for path in result.scene_paths if self._is_like(result, path)), None)
        for scene, now in self._stamps.items():
            is_alike = now is not None and result.scene_size in (None, now[0]) and self._is_like(result, scene)
            has_content = is_alike and (scene in at_path or self._is_proven(result, scene, original))
            if has_content or scene in at_path:
                yield _SceneMatch(has_content, scene in at_path, _shared_names(result, scene), bool(original)), scene

    def has_pixels_of(self, result: StoredResult, scene: str) -> bool:
        """Return whether the scene has the result's pixels. All are compared if the earlier file is still there."""
        if self._pixels(scene, False) != result.pixel_digest:
            return False
        original = next((path for path in result.scene_paths if self._pixels(path, False) == result.pixel_digest), None)
        return original is None or self._pixels(original, True) == self._pixels(scene, True)

    def _is_like(self, result: StoredResult, scene: str) -> bool:
        """Return whether the scene's files seem to be those of the result.

        Records of the first two formats have no fingerprints, so a file's time or its name must do.
        """
        if result.contents:
            return all(self._fingerprint(input_path(scene, name)) == was for name, was in result.contents.items())
        has_name = Path(scene).name.casefold() == PureWindowsPath(result.outcome.scene).name.casefold()
        return os.path.isfile(scene) and (has_name or stamp(Path(scene)) == result.scene_stamp)

    def _is_proven(self, result: StoredResult, scene: str, original: str | None) -> bool:
        if original:
            return has_same_content(original, scene)
        return bool(result.contents) or _share_grid(scene, str(result.folder / result.main_file))


def _pixel_digest_at(scene: str, whole: bool) -> str:
    """Return the scene's `pixel_digest`, or an empty text if it cannot be read. Its own task will then say why."""
    with suppress(HyperSiftError), closing(open_resolved(SceneRequest(scene))) as source:
        return pixel_digest(source, whole)
    return ""


def _shared_names(result: StoredResult, scene: str) -> int:
    first, second = (reversed(PureWindowsPath(path.casefold()).parts) for path in (result.outcome.scene, scene))
    return sum(takewhile(bool, map(str.__eq__, first, second)))


def _share_grid(scene: str, output: str) -> bool:
    """Return whether the scene is on the grid of that output."""
    with suppress(HyperSiftError), ExitStack() as stack:
        first, second = (stack.enter_context(closing(open_resolved(SceneRequest(path)))) for path in (scene, output))
        return first.grid.matches(second.grid)
    return False
