"""The settings, and how the libraries, the scene and the results follow them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal, pyqtSlot

from ...algorithms.errors import HyperSiftError
from ...algorithms.formats.scenes.scene import Scene
from ...algorithms.jobs.search.session import Session
from ...algorithms.toolbox.layers import raster_request
from .libraries import BUILT_IN, Libraries
from .messages import Messages
from .results import Results
from .scene import OpenScene
from .settings import PROJECT_KEY, Settings, load_settings, save_settings
from .tasks import Tasks


class State(QObject):
    settings_changed = pyqtSignal(object)  # The names of the fields.
    session_changed = pyqtSignal()
    pixel_chosen = pyqtSignal(int, int)
    entry_chosen = pyqtSignal(object)

    def __init__(self, iface: Any, parent: QObject) -> None:
        super().__init__(parent)
        self.iface, self.project = iface, QgsProject.instance()
        self.settings = Settings()
        self.session: Session | None = None
        self.messages, self.tasks = Messages(iface), Tasks(self)
        self.libraries = Libraries(self.tasks, self.messages, self)
        self.open_scene, self.results = OpenScene(self.tasks, self), Results(self.tasks, self)
        self.tasks.problem.connect(self.messages.warn)
        self.libraries.changed.connect(self._library_changed)
        self.open_scene.changed.connect(self._renew_session)
        self.project.layersAdded.connect(self._layers_added)
        self.project.layersRemoved.connect(self._layers_removed)
        self.project.readProject.connect(self.read_project)
        self.project.cleared.connect(self._project_cleared)

    @property
    def scene_layer(self) -> QgsRasterLayer | None:
        return self.project.mapLayer(self.settings.scene_layer)

    @property
    def scene(self) -> Scene | None:
        return self.open_scene.scene

    def update(self, **changes: Any) -> None:
        if "scene_layer" in changes and changes["scene_layer"] != self.settings.scene_layer:
            changes = {"picks": (), "automatic": True, **changes}  # They belong to the scene that goes.
        if self._adopt(replace(self.settings, **changes)):
            save_settings(self.settings, self.project)

    def read_project(self, *_: object) -> None:
        try:
            settings = load_settings(self.project)
        except HyperSiftError as error:
            self.messages.warn(str(error))
            settings = Settings()
        self._adopt(settings)
        self.libraries.load_known(path for path, _ in settings.targets + settings.rejects)

    def remove_library(self, path: str) -> None:
        targets, rejects = (
            tuple(choice for choice in choices if choice[0] != path)
            for choices in (self.settings.targets, self.settings.rejects)
        )
        self.update(targets=targets, rejects=rejects)
        self.libraries.remove(path)

    def shut_down(self) -> None:
        self.tasks.shut_down()
        self.open_scene.scene = self.session = None
        self.results.delete_unless_shown(self.project)

    def _library_changed(self, path: str) -> None:
        if any(source == path for source, _ in self.settings.targets + self.settings.rejects):
            self._renew_session()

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
        self.tasks.cancel("run")
        self.results.keep([])
        self.open_scene.open(self.scene_layer)
        if layer := self.scene_layer:
            for signal in (layer.dataSourceChanged, layer.crsChanged, layer.repaintRequested):
                with suppress(TypeError):  # It is connected already.
                    signal.connect(self._follow_layer, Qt.ConnectionType.UniqueConnection)

    @pyqtSlot()
    def _follow_layer(self) -> None:
        """A new source is another scene. A new CRS or nodata value leaves the picks and the results standing."""
        layer, before = self.scene_layer, self.open_scene.request
        if layer and before and layer.providerType() == "gdal" and (request := raster_request(layer)) != before:
            if request.path == before.path:
                self.open_scene.open(layer)
            else:
                self.update(picks=(), automatic=True)
                self._open_scene()

    def _renew_session(self) -> None:
        self.tasks.cancel("preview", "spectrum")
        wanted, unwanted = (
            [self.libraries.entries[choice] for choice in choices if choice in self.libraries.entries]
            for choices in (self.settings.targets, self.settings.rejects)
        )
        chosen = {*self.settings.targets, *self.settings.rejects}
        sources = {path for path, _ in chosen} - {BUILT_IN}
        others = [entry for key, entry in self.libraries.entries.items() if key[0] in sources and key not in chosen]
        picks, files = self.settings.picks, self.libraries.files
        self.session = Session(self.scene, wanted, unwanted, picks, files, others) if self.scene else None
        self.session_changed.emit()
