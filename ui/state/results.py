"""The history of runs, which is kept in the project."""

from __future__ import annotations

import itertools
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.errors import HyperSiftError
from ...algorithms.formats.outputs.database import holds_edits
from ...algorithms.formats.outputs.time_checksum import is_unedited
from ...algorithms.jobs.review.marks import NOTE, REVIEW, SITES_FILE
from ...algorithms.jobs.search.dictionary import Dictionary
from ...algorithms.jobs.search.record import Record
from .folders import Folders
from .settings import (
    Settings,
    absolute_path,
    project_relative_path,
    read_entry,
    settings_of,
    stored_settings,
    write_entry,
)

SCORE, FILL, DETECTIONS, REPORT = "score.tif", "fill.tif", "detections.gpkg", "report.html"
SCORES = "scores.tif"  # Only a search for several materials has it.
FILLS, SITES, EVIDENCE = "fills.tif", SITES_FILE, "evidence.json"  # Earlier releases wrote FILL, and none of these.
MATERIALS, SECOND_MAP, IRON_MAP, INVENTORY = "materials.tif", "second.tif", "iron.tif", "inventory.csv"
_OWN_FILES = {
    SCORE,
    SCORES,
    FILL,
    FILLS,
    DETECTIONS,
    SITES,
    EVIDENCE,
    REPORT,
    MATERIALS,
    SECOND_MAP,
    IRON_MAP,
    INVENTORY,
}
_KEY = "runs"


def fraction_key(material: str) -> str:
    """Return the key among a result's layers of the one that draws this material's band of FILLS."""
    return f"{FILLS}|{material}"


@dataclass(eq=False)
class Result:
    """A result is a search, or a map of all materials. `layers` are ids by file name.

    `record` is held only for the run in view, and is made again when an earlier one needs it. A plot needs
    only the `dictionary`.
    """

    label: str
    folder: Path
    settings: Settings
    is_map: bool = False
    layers: dict[str, str] = field(default_factory=dict)
    record: Record | None = None
    dictionary: Dictionary | None = None

    def path(self, name: str) -> str:
        return str(self.folder / name)

    def edited_files(self) -> list[str]:
        """Return the names of its files that may hold work of the user's which the project does not."""
        inventory = self.folder / INVENTORY
        edited = [INVENTORY] if inventory.is_file() and not is_unedited(inventory) else []
        for path in (self.folder / DETECTIONS, self.folder / SITES):
            with suppress(HyperSiftError):
                edited += [path.name] if path.is_file() and holds_edits(path, but=(REVIEW, NOTE)) else []
        return edited


class Results(QObject):
    changed = pyqtSignal()
    searched = pyqtSignal()

    def __init__(self, project: QgsProject, folders: Folders, parent: QObject) -> None:
        super().__init__(parent)
        self._project, self._folders = project, folders
        self.all: list[Result] = []
        self.current: Result | None = None

    def of_scene(self, layer_id: str, is_map: bool = False) -> list[Result]:
        return [each for each in self.all if (each.settings.scene_layer, each.is_map) == (layer_id, is_map)]

    def layer(self, result: Result | None, name: str) -> Any:
        return self._project.mapLayer(result.layers.get(name, "")) if result else None

    def unused_label(self, label: str) -> str:
        labels = (f"{label} ({number})" if number > 1 else label for number in itertools.count(1))
        return next(each for each in labels if each not in {result.label for result in self.all})

    def add(self, result: Result) -> None:
        self.all.append(result)
        self.save()
        self.show(self.current if result.is_map else result)
        if not result.is_map:
            self.searched.emit()

    def show(self, result: Result | None) -> None:
        if self.current and self.current is not result:
            self.current.record = self.current.dictionary = None
        self.current = result
        self.changed.emit()

    def delete(self, result: Result) -> list[str]:
        """Delete its layers and its own files. Return the names of those that stay, since the user has edited them."""
        self.all.remove(result)
        self.show(next(reversed(self.of_scene(result.settings.scene_layer)), None))
        root = self._project.layerTreeRoot()
        groups = {node.parent() for key in result.layers.values() if (node := root.findLayer(key))}
        self._project.removeMapLayers([key for key in result.layers.values() if self._project.mapLayer(key)])
        for group in groups:
            if group.parent() is not None and not group.children():
                group.parent().removeChildNode(group)
        edited = result.edited_files()
        for name in _OWN_FILES - set(edited):
            delete_file(result.path(name))
        with suppress(OSError):
            result.folder.rmdir()
        self.save()
        return edited

    def bring_to_project(self) -> None:
        moved = self._folders.bring_to_project(result.folder for result in self.all)
        for result in self.all:
            result.folder = moved.get(result.folder, result.folder)
        if self.all:
            self.save()

    def save(self) -> None:
        project = self._project
        runs = [
            {
                "label": each.label,
                "folder": project_relative_path(str(each.folder), project),
                "settings": stored_settings(each.settings, project),
                "is_map": each.is_map,
                "layers": each.layers,
            }
            for each in self.all
        ]
        write_entry(project, _KEY, runs)

    def read(self) -> None:
        self.all, self.current = [], None
        self.all = read_entry(self._project, _KEY, lambda runs: list(map(self._result_of, runs)), [])

    def _result_of(self, run: dict[str, Any]) -> Result:
        """Return the result that a stored run describes.

        Its layers know best where it lies, since QGIS follows them when a project is saved elsewhere or mended.
        """
        folder, settings = (
            Path(absolute_path(run["folder"], self._project)),
            settings_of(run["settings"], self._project),
        )
        result = Result(str(run["label"]), folder, settings, bool(run["is_map"]), dict(run["layers"]))
        for name in result.layers:
            if (layer := self.layer(result, name)) and layer.isValid() and Path(layer.source()).name == name:
                result.folder = Path(layer.source()).parent
        return result


def delete_file(path: str) -> None:
    with suppress(OSError):  # Windows holds a file that is still being drawn.
        for suffix in ("", ".aux.xml", "-wal", "-shm"):
            Path(path + suffix).unlink(missing_ok=True)
