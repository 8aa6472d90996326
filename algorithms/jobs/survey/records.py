"""What a survey's folder remembers of each result. It names its own files from within, so it can be moved or copied."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Optional

from ... import limits
from ...errors import HyperSiftError
from ...formats.outputs.staging import Staging
from ...formats.outputs.vectors import Feature
from ...formats.scenes.readers.raster import Raster
from .plan import MAPS, SCORE, Plan, Search

RECORDS = ".hypersift"
_FORMAT = 2
_FIRST_VERSION = "1.0.0"

Stamp = Optional[list]  # A file's size and its time or checksum; None if it is absent.


@dataclass(frozen=True)
class Outcome:
    name: str
    scene: str
    error: str = ""
    skipped: bool = False
    threshold: float = float("nan")
    detections: int = 0
    pixels: int = 0
    peak_score: float = float("nan")
    verdict: str = ""
    seconds: float = 0
    crs: str = ""
    warnings: list[str] = field(default_factory=list)
    confirmed: int | None = None  # Results of the first release were not checked.


@dataclass(frozen=True)
class StoredResult:
    """One scene's finished search. `inputs` are stamps by path from the scene's folder, and `own` from the survey's."""

    folder: Path
    outcome: Outcome
    search: Search
    relative_scene: str
    inputs: dict[str, Stamp]
    own: dict[str, Stamp]

    @staticmethod
    def keep(folder: Path, outcome: Outcome, plan: Plan, inputs: dict[str, Stamp], features: list[Feature]) -> None:
        """The record is written last and names the other files as they are, so a killed run leaves none that holds."""
        _write_json(
            folder / _features_name(outcome.name), [(shape.hex(), attributes) for shape, attributes in features]
        )
        record = {
            "format": _FORMAT,
            "outcome": asdict(outcome),
            "search": plan.search._asdict(),
            "relative_scene": relative(outcome.scene, folder),
            "inputs": inputs,
            "own": {name: _checksum(folder / name) for name in _own_names(outcome.name, plan.endings)},
        }
        _write_json(folder / RECORDS / f"{outcome.name}.json", record)

    def is_of(self, scene: str) -> bool:
        """Also if the scene has moved together with the folder."""
        return scene in (self.outcome.scene, os.path.normpath(self.folder / self.relative_scene))

    def still_holds(self, scene: str, search: Search) -> bool:
        return (
            self.search.digest == search.digest
            and all(stamp(Path(scene).parent / path) == was for path, was in self.inputs.items())
            and all(_is_unchanged(self.folder / name, was) for name, was in self.own.items())
        )

    @property
    def main_file(self) -> str:
        return next(name for name in self.own if not name.startswith(RECORDS))

    @property
    def token(self) -> str:
        """The same for as long as its detections are."""
        return str(_checksum(self.folder / _features_name(self.outcome.name)))

    def features(self) -> list[Feature] | None:
        """None if they have been lost."""
        with suppress(OSError, ValueError, TypeError):
            found = json.loads((self.folder / _features_name(self.outcome.name)).read_text(encoding="utf-8"))
            return [
                Feature(bytes.fromhex(shape), {"target": self.search.targets, **attributes})
                for shape, attributes in found
            ]
        return None


def read_results(folder: Path, plan: Plan) -> dict[str, StoredResult]:
    """By name. `plan` serves to recognise searches in records of format 1, which hold only a digest."""
    results = {}
    for path in sorted((folder / RECORDS).glob("*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(path.read_text(encoding="utf-8"))
            if record["format"] > _FORMAT:
                raise HyperSiftError(f"{folder} was made by a newer HyperSift. Update it, or choose another folder.")
            record = _from_format_1(record, folder, plan) if record["format"] == 1 else record
            outcome, search = Outcome(**record["outcome"]), Search(**record["search"])
            results[path.stem] = StoredResult(
                folder, outcome, search, record["relative_scene"], record["inputs"], record["own"]
            )
    return results


def claim(folder: Path, name: str) -> Path:
    """It is there while a scene is searched, so that a score left without its record is known for the survey's."""
    return folder / RECORDS / f"{name}.started"


def is_recorded(path: Path) -> bool:
    """Whether a survey made that file."""
    names = (path.name.removesuffix(ending) for ending in (SCORE, *MAPS) if path.name.endswith(ending))
    return any((path.parent / RECORDS / f"{name}.json").exists() or claim(path.parent, name).exists() for name in names)


def stamp(path: Path) -> Stamp:
    with suppress(OSError):
        return [path.stat().st_size, path.stat().st_mtime_ns]
    return None


def relative(path: str, folder: Path) -> str:
    with suppress(ValueError):  # It is on another drive.
        return os.path.relpath(path, folder)
    return path


def _from_format_1(record: dict[str, Any], folder: Path, plan: Plan) -> dict[str, Any]:
    """That format has absolute paths, and leaves it to the score's metadata to say what was searched for."""
    name, scene = record["outcome"]["name"], record["outcome"]["scene"]
    own, files = {}, dict(record["files"])
    for own_name in _own_names(name):
        path = next(path for path in [*files, ""] if Path(path).as_posix().endswith(f"/{own_name}") or not path)
        own[own_name], first_folder = files.pop(path), Path(path).parents[own_name.count("/")]
    search = Search("", "?", "", "", record["search"])
    if record["search"] == plan.digest(_FIRST_VERSION):
        search = plan.search._replace(digest=record["search"])
    else:
        with suppress(HyperSiftError, KeyError), closing(Raster(str(folder / f"{name}{SCORE}"))) as score:
            settings = json.loads(score.metadata["HYPERSIFT_SETTINGS"])
            library = os.path.abspath(settings["library"]) if "library" in settings else ""
            search = Search(
                settings.get("targets", ""), library, score.metadata["HYPERSIFT_TOOL"], "", record["search"]
            )
    inputs = {relative(path, Path(scene).parent): was for path, was in files.items()}
    moved = {"relative_scene": relative(scene, first_folder), "inputs": inputs, "own": own}
    return {**record, **moved, "search": search._asdict()}


def _own_names(name: str, endings: Sequence[str] = (SCORE,)) -> list[str]:
    return [*(f"{name}{ending}" for ending in endings), _features_name(name)]


def _features_name(name: str) -> str:
    return f"{RECORDS}/{name}.detections"


def _checksum(path: Path) -> Stamp:
    digest = hashlib.sha256()
    with suppress(OSError), open(path, "rb") as file:
        while part := file.read(limits.MEGABYTE):
            digest.update(part)
        return [file.tell(), digest.hexdigest()]
    return None


def _is_unchanged(path: Path, was: Stamp) -> bool:
    return was is not None and was == (_checksum(path) if isinstance(was[1], str) else stamp(path))


def _write_json(path: Path, content: object) -> None:
    with Staging([str(path)]) as staging:
        Path(staging.path(str(path))).write_text(json.dumps(content), encoding="utf-8")
