"""What each result in a survey's folder is called."""

from __future__ import annotations

import hashlib
import re
from collections import Counter
from itertools import chain
from pathlib import Path

from ...errors import printable
from ...formats.paths import scene_stem
from .plan import Plan
from .records import StoredResult, is_recorded


def name_results(scenes: dict[str, str], plan: Plan, folder: Path, earlier: dict[str, StoredResult]) -> list[str]:
    """Return a name for each of the `scenes`, which are given with their ids.

    A repeat keeps its name. Scenes of one name get their folder's before it, and another search its own after.
    """
    latest_first = sorted(earlier.items(), key=lambda item: (-item[1].turn, len(item[0])))
    own = {name: result for name, result in latest_first if result.search.is_version_of(plan.search)}
    label = _label(plan, [result for name, result in earlier.items() if name not in own])
    taken = {name.casefold() for name in earlier}
    stems = Counter(scene_stem(scene).casefold() for scene in scenes)

    def is_free(name: str) -> bool:
        paths = (folder / f"{name}{ending}" for ending in plan.endings)
        return name.casefold() not in taken and all(not path.exists() or is_recorded(path) for path in paths)

    names: list[str] = []
    for scene, scene_id in scenes.items():
        stem, parent = printable(scene_stem(scene)), printable(Path(scene).parent.name)
        digest = hashlib.sha256(printable(f"{scene} {len(earlier)}").encode()).hexdigest()[:8]
        choices = [f"{start}{label}" for start in (stem, f"{parent}_{stem}", f"{stem}_{digest}")]
        repeats = (name for name, result in own.items() if result.scene_id == scene_id)
        free = filter(is_free, choices[1:] if stems[scene_stem(scene).casefold()] > 1 else choices)
        names.append(next(chain(repeats, free), choices[-1]))
        taken.add(names[-1].casefold())
    return names


def _label(plan: Plan, others: list[StoredResult]) -> str:
    """Return the suffix that tells this search's results from the others', which is empty if there are none."""
    if not others:
        return ""
    search = plan.search
    words = [search.targets or Path(search.library).stem]
    if any(other.search.method != search.method for other in others):
        words.append(search.method)
    return "_" + re.sub(r"\W+", "_", printable(" ".join(words))).strip("_")[:60]
