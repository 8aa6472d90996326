"""The one state object. Widgets change it and listen to it; they never talk to each other."""

from __future__ import annotations

import itertools
import shutil
import tempfile
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProcessingUtils, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..algorithms.errors import HyperSiftError
from ..algorithms.formats.libraries import read_library
from ..algorithms.formats.libraries.library import Library
from ..algorithms.formats.libraries.spectrum import Entry
from ..algorithms.formats.raster import Raster
from ..algorithms.formats.scene import Scene, SceneRequest, open_scene
from ..algorithms.jobs.extracting import Findings
from ..algorithms.jobs.session import Session
from ..algorithms.jobs.targets import TargetRequest
from ..algorithms.numerics.methods import Method
from ..algorithms.toolbox.given import raster_path
from ..algorithms.toolbox.options import budget
from ..algorithms.toolbox.parameters import tr
from .settings import (
    PROJECT_KEY,
    STARTER,
    Choice,
    Settings,
    load_settings,
    remember_libraries,
    remembered_libraries,
    save_settings,
)
from .tasks import Tasks

_MOST_RESULTS = 6


@dataclass
class Result:
    """A finished run. `findings` follow the threshold slider."""

    label: str
    scene: SceneRequest
    request: TargetRequest
    method: Method
    rate: float
    score: str
    report: str
    findings: Findings
    threshold: float
    layers: dict[str, str] = field(default_factory=dict)  # Ids, by role.


class State(QObject):
    settings_changed = pyqtSignal(object)  # The names of the fields.
    scene_changed = pyqtSignal()
    libraries_changed = pyqtSignal()
    session_changed = pyqtSignal()
    results_changed = pyqtSignal()
    threshold_changed = pyqtSignal()
    pixel_chosen = pyqtSignal(int, int)
    entry_chosen = pyqtSignal(object)

    def __init__(self, iface: Any, parent: QObject) -> None:
        super().__init__(parent)
        self.iface, self.project = iface, QgsProject.instance()
        self.settings = Settings()
        self.scene: Scene | None = None
        self.scene_problem = ""
        self.session: Session | None = None
        self.entries: dict[Choice, Entry] = {}
        self.libraries: list[str] = []
        self.results: list[Result] = []
        self.tasks = Tasks(self)
        self.tasks.problem.connect(self.warn)
        self._folder = Path(tempfile.mkdtemp(prefix="hypersift", dir=QgsProcessingUtils.tempFolder()))
        self._numbers = itertools.count(1)
        self._tried: set[str] = set()
        self.project.layersAdded.connect(self._layers_added)
        self.project.layersRemoved.connect(self._layers_removed)
        self.project.readProject.connect(self.read_project)
        self.project.cleared.connect(self._project_cleared)

    @property
    def scene_layer(self) -> QgsRasterLayer | None:
        return self.project.mapLayer(self.settings.scene_layer)

    @property
    def result(self) -> Result | None:
        return self.results[-1] if self.results else None

    def update(self, **changes: Any) -> None:
        if "scene_layer" in changes and changes["scene_layer"] != self.settings.scene_layer:
            changes = {"picks": (), "automatic": True, **changes}  # They belong to the scene that goes.
        if self._adopt(replace(self.settings, **changes)):
            save_settings(self.settings, self.project)

    def read_project(self, *_: object) -> None:
        try:
            settings = load_settings(self.project)
        except HyperSiftError as error:
            self.warn(str(error))
            settings = Settings()
        self._adopt(settings)
        for path in dict.fromkeys(
            [STARTER, *remembered_libraries(), *(path for path, _ in settings.targets + settings.rejects)]
        ):
            if path not in self._tried:
                self.add_library(path, remember=False)

    def add_library(self, path: str, remember: bool = True) -> None:
        self._tried.add(path)

        def loaded(library: Library) -> None:
            self._drop_library(path)
            self.libraries.append(path)
            self.entries.update({(path, entry.name): entry for entry in library.entries})
            if remember:
                remember_libraries([*remembered_libraries(), path])
                self.inform(
                    tr("{}: {} spectra, {} other files.").format(Path(path).name, len(library), library.passed_over)
                )
            if remember and library.damaged:
                self.warn(tr("Left out {}").format(" ".join(library.damaged[:3])))
            self.libraries_changed.emit()
            if any(source == path for source, _ in self.settings.targets + self.settings.rejects):
                self._renew_session()

        self.tasks.start(
            f"library {path}", tr("reading a library"), lambda feedback: read_library(path, feedback), loaded
        )

    def remove_library(self, path: str) -> None:
        remember_libraries([other for other in remembered_libraries() if other != path])
        self._drop_library(path)
        self._tried.discard(path)
        self.update(
            **{
                name: tuple(choice for choice in getattr(self.settings, name) if choice[0] != path)
                for name in ("targets", "rejects")
            }
        )
        self.libraries_changed.emit()

    def set_results(self, results: list[Result]) -> None:
        self.tasks.cancel("extract", "roc")
        self.results = results[-_MOST_RESULTS:]
        self.results_changed.emit()

    def new_path(self, name: str) -> str:
        """In Processing's temporary folder, which QGIS empties when it exits."""
        return str(self._folder / f"{next(self._numbers)}_{name}")

    def warn(self, message: str) -> None:
        self._push(message, Qgis.MessageLevel.Warning, 12)

    def inform(self, message: str) -> None:
        self._push(message, Qgis.MessageLevel.Info, 6)

    def shut_down(self) -> None:
        self.tasks.shut_down()
        self.scene = self.session = None
        if not any(self._folder.name in layer.source() for layer in self.project.mapLayers().values()):
            shutil.rmtree(self._folder, ignore_errors=True)

    def _layers_added(self, layers: list[Any]) -> None:
        if self.scene_layer in layers:
            self._open_scene()

    def _layers_removed(self, ids: list[str]) -> None:
        if self.settings.scene_layer in ids:
            self.update(scene_layer="")

    def _project_cleared(self) -> None:
        self.tasks.cancel("demo")
        self.project.removeEntry(*PROJECT_KEY)  # Its layers went last, which stored the settings anew.
        self.project.setDirty(False)
        self.read_project()

    def _push(self, message: str, level: Any, seconds: int) -> None:
        bar, text = self.iface.messageBar(), escape(message, quote=False)
        if not any(item.text() == text for item in bar.items()):
            bar.pushMessage("HyperSift", text, level, seconds)

    def _adopt(self, settings: Settings) -> bool:
        changed = {name for name, value in vars(settings).items() if value != getattr(self.settings, name)}
        self.settings = settings
        if "scene_layer" in changed:
            self._open_scene()
        elif changed & {"targets", "rejects", "picks"}:
            self._renew_session()
        if changed:
            self.settings_changed.emit(changed)
        return bool(changed)

    def _open_scene(self) -> None:
        self.tasks.cancel("scene", "run")
        self.set_results([])
        self._set_scene((None, ""))
        if layer := self.scene_layer:
            try:
                request = SceneRequest(raster_path(layer), budget=budget())
            except HyperSiftError as error:
                self._set_scene((None, str(error)))
            else:
                self.tasks.start("scene", tr("reading the scene"), lambda _: _opened(request), self._set_scene)

    def _set_scene(self, opened: tuple[Scene | None, str]) -> None:
        self.scene, self.scene_problem = opened
        self.scene_changed.emit()
        self._renew_session()

    def _renew_session(self) -> None:
        self.tasks.cancel("preview", "spectrum")
        wanted, unwanted = (
            [self.entries[choice] for choice in choices if choice in self.entries]
            for choices in (self.settings.targets, self.settings.rejects)
        )
        self.session = Session(self.scene, wanted, unwanted, self.settings.picks) if self.scene else None
        self.session_changed.emit()

    def _drop_library(self, path: str) -> None:
        self.libraries = [other for other in self.libraries if other != path]
        self.entries = {choice: entry for choice, entry in self.entries.items() if choice[0] != path}


def _opened(request: SceneRequest) -> tuple[Scene | None, str]:
    try:
        scene = open_scene(request)
    except HyperSiftError as error:
        return None, str(error)
    if not isinstance(scene.source, Raster):
        return None, tr("QGIS cannot draw this product rightly. Convert it with Import sensor product (importproduct).")
    return scene, ""
