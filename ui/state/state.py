"""The settings, and how the libraries, the scene and the results follow them."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, Callable

from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal, pyqtSlot

from ...algorithms.errors import HyperSiftError
from ...algorithms.feedback import Feedback
from ...algorithms.formats.scenes.readers import open_resolved
from ...algorithms.formats.scenes.request import SceneRequest
from ...algorithms.formats.scenes.scene import Scene
from ...algorithms.jobs.search.outputs import Outputs
from ...algorithms.jobs.search.picked_pixels import class_name
from ...algorithms.jobs.search.pipeline import search
from ...algorithms.jobs.search.query import Query
from ...algorithms.jobs.search.record import Record
from ...algorithms.jobs.search.selection import Selection
from ...algorithms.jobs.search.session import Session
from ...algorithms.toolbox.qgis_layers import raster_request
from .folders import Folders
from .libraries import Libraries
from .messages import Messages
from .open_scene import OpenScene, request_of
from .results import Result, Results
from .review import Review
from .settings import (
    SCENE_OPTIONS,
    SCOPE,
    TARGET_FIELDS,
    Pixel,
    Settings,
    read_entry,
    settings_of,
    stored_settings,
    write_entry,
)
from .tasks import Tasks

_SCENE_LAYERS = "scene_layer", "area_layer", "mask_layer"
_KEY = "dock"
_OF_ONE_SCENE = {name: getattr(Settings(), name) for name in (*SCENE_OPTIONS, "picks", "rejected_picks", "automatic")}


class State(QObject):
    """The state holds all that the dock knows, and its signals tell the widgets of changes."""

    settings_changed = pyqtSignal(object)  # The names of the fields.
    session_changed = pyqtSignal()
    pixel_chosen = pyqtSignal(int, int)
    entry_chosen = pyqtSignal(object)
    detection_chosen = pyqtSignal(object)

    def __init__(self, iface: Any, parent: QObject) -> None:
        super().__init__(parent)
        self.iface, self.project = iface, QgsProject.instance()
        self.settings = Settings()
        self.session: Session | None = None
        self.messages, self.tasks = Messages(iface), Tasks(self)
        self.libraries, self.folders = Libraries(self.tasks, self.messages, self), Folders(self.project, self.messages)
        self.open_scene, self.results = OpenScene(self.tasks, self), Results(self.project, self.folders, self)
        self.review = Review(self.project, self.results, self.tasks, self.messages, self.record_of, self)
        self.tasks.problem.connect(self.messages.warn)
        self.libraries.changed.connect(self._library_changed)
        self.open_scene.changed.connect(self._renew_session)
        self.project.layersAdded.connect(self._layers_added)
        self.project.layersRemoved.connect(self._layers_removed)
        self.project.readProject.connect(self.read_project)
        self.project.writeProject.connect(self._write_project)
        self.project.cleared.connect(self._project_cleared)

    @property
    def scene_layer(self) -> QgsRasterLayer | None:
        return self.project.mapLayer(self.settings.scene_layer)

    @property
    def scene(self) -> Scene | None:
        return self.open_scene.scene

    def update(self, **changes: Any) -> None:
        if changes.get("scene_layer", self.settings.scene_layer) != self.settings.scene_layer:
            changes = {**_OF_ONE_SCENE, **changes}
        if "targets" in changes:
            changes = {"groups": (), **changes}
        settings = replace(self.settings, **changes)
        picks = set(settings.picks)
        if self._adopt(replace(settings, classes=tuple(each for each in settings.classes if each[:2] in picks))):
            write_entry(self.project, _KEY, stored_settings(self.settings, self.project))

    def add_picks(self, classes: Mapping[Pixel, str]) -> None:
        """Make the pixels picks of those classes, of which "" is none. A pixel that is picked already changes class."""
        settings = self.settings
        named = {**settings.class_of, **{pixel: class_name(name) for pixel, name in classes.items()}}
        self.update(
            picks=tuple(dict.fromkeys([*settings.picks, *classes])),
            rejected_picks=tuple(pixel for pixel in settings.rejected_picks if pixel not in classes),
            classes=tuple((*pixel, name) for pixel, name in named.items() if name),
        )

    def return_to(self, result: Result) -> None:
        """Show an earlier run, with its settings."""
        self.update(**{**vars(result.settings), "truth_layer": self.settings.truth_layer})
        self._load_libraries()
        self.results.show(result)

    def search_of(self, settings: Settings) -> Callable[[Feedback], tuple[SceneRequest, Query]]:
        """Return a function that gives the request and the query of those settings, and may be called on any thread."""
        chosen, problem = self.chosen(settings), ""
        try:
            request = request_of(settings, self.project)
        except HyperSiftError as error:
            problem = str(error)

        def finish(feedback: Feedback) -> tuple[SceneRequest, Query]:
            if problem:
                raise HyperSiftError(problem)
            with closing(open_resolved(request)) as source:
                return request, chosen.query(source.grid, feedback)

        return finish

    def record_of(self, result: Result) -> Callable[[Feedback], Record]:
        """Return a function that gives the run's record, and may be called on any thread.

        The search is repeated, without outputs, if the run is from an earlier day.
        """
        if kept := result.record:
            return lambda _: kept
        asked, settings = self.search_of(result.settings), result.settings

        def repeat(feedback: Feedback) -> Record:
            quiet = replace(feedback.muted(), on_progress=feedback.on_progress)
            result.record = record = result.record or search(
                *asked(quiet), settings.full_method, Outputs(), quiet, settings.false_alarm_rate
            )
            return record

        return repeat

    def read_settings(self) -> None:
        settings = Settings()
        with self.messages.problems():
            settings = read_entry(self.project, _KEY, lambda values: settings_of(values, self.project), settings)
        self._adopt(settings)
        self._load_libraries()

    def read_project(self, *_: object) -> None:
        self.read_settings()
        for part in (self.results, self.review):
            with self.messages.problems():
                part.read()
        self._show_latest()

    def remove_library(self, path: str) -> None:
        targets, rejects = (
            tuple(choice for choice in choices if choice[0] != path)
            for choices in (self.settings.targets, self.settings.rejects)
        )
        self.update(targets=targets, rejects=rejects, groups=self.settings.groups)
        self.libraries.remove(path)

    def shut_down(self) -> None:
        self.tasks.shut_down()
        self.open_scene.scene = self.session = None
        self.folders.delete_scratch()

    def _write_project(self, *_: object) -> None:
        """Bring the runs' files beside a project that is being saved, and store the settings.

        The project has its name by now, and its layers and entries are yet to be written.
        """
        self.results.bring_to_project()
        if self.settings != Settings():
            write_entry(self.project, _KEY, stored_settings(self.settings, self.project))

    def _load_libraries(self) -> None:
        self.libraries.load_known(path for path, _ in self.settings.targets + self.settings.rejects)

    def _library_changed(self, path: str) -> None:
        if not self.session or any(source == path for source, _ in self.settings.targets + self.settings.rejects):
            self._renew_session()

    def _layers_added(self, layers: list[Any]) -> None:
        if any(layer.id() == getattr(self.settings, name) for layer in layers for name in _SCENE_LAYERS):
            self._open_scene()

    def _layers_removed(self, ids: list[str]) -> None:
        self.update(**{name: "" for name in _SCENE_LAYERS if getattr(self.settings, name) in ids})

    def _project_cleared(self) -> None:
        self.tasks.cancel("demo", "open", "run", "map", "edits")
        self.project.removeEntry(SCOPE, _KEY)  # Its layers went last, which stored the settings anew.
        self.project.setDirty(False)
        self.read_project()

    def _adopt(self, settings: Settings) -> bool:
        changed = {name for name, value in vars(settings).items() if value != getattr(self.settings, name)}
        self.settings = settings
        if "scene_layer" in changed:
            self.tasks.cancel("run", "map")
            self._show_latest()
        if changed & {"scene_layer", *SCENE_OPTIONS}:
            self._open_scene()
        elif changed & TARGET_FIELDS:
            self._renew_session()
        if changed:
            self.settings_changed.emit(changed)
        return bool(changed)

    def _show_latest(self) -> None:
        self.results.show(next(reversed(self.results.of_scene(self.settings.scene_layer)), None))

    def _open_scene(self) -> None:
        self.open_scene.open(self.settings, self.project)
        if layer := self.scene_layer:
            for signal in (layer.dataSourceChanged, layer.crsChanged, layer.repaintRequested):
                with suppress(TypeError):  # It is connected already.
                    signal.connect(self._follow_layer, Qt.ConnectionType.UniqueConnection)

    @pyqtSlot()
    def _follow_layer(self) -> None:
        """Open the scene again if its layer has changed.

        A new source is another scene. A new CRS or nodata value leaves the picks standing.
        """
        layer, before = self.scene_layer, self.open_scene.request
        if layer and before and layer.providerType() == "gdal":
            now = raster_request(layer)
            if now.path != before.path and not self.folders.is_moving:
                self.update(picks=(), rejected_picks=(), automatic=True)
            if (now.path, now.layer) != (before.path, before.layer):
                self._open_scene()

    def chosen(self, settings: Settings) -> Selection:
        chosen = self.libraries.chosen(settings.targets, settings.rejects)
        return replace(
            chosen,
            picks=settings.picks,
            unwanted_picks=settings.rejected_picks,
            groups=settings.groups,
            classes=settings.class_of,
        )

    def _renew_session(self) -> None:
        self.tasks.cancel("preview", "spectrum")
        chosen = self.chosen(self.settings)
        is_waiting = chosen.problem and self.libraries.is_loading
        self.session = Session(self.scene, chosen) if self.scene and not is_waiting else None
        self.session_changed.emit()
