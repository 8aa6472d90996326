"""The scene that is open, or why the chosen layer cannot be one."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.errors import HyperSiftError
from ...algorithms.feedback import Feedback
from ...algorithms.formats.scenes.binning import binned_if_fine
from ...algorithms.formats.scenes.request import SceneRequest
from ...algorithms.formats.scenes.scene import Scene, open_scene
from ...algorithms.jobs.repair.scene_repair import scene_health
from ...algorithms.numerics.repair.health import Health
from ...algorithms.toolbox.parameters import tr
from ...algorithms.toolbox.qgis_layers import as_features, raster_request
from .settings import SCENE_OPTIONS, Settings
from .tasks import Tasks


class OpenScene(QObject):
    changed, examined = pyqtSignal(), pyqtSignal()

    def __init__(self, tasks: Tasks, parent: QObject) -> None:
        super().__init__(parent)
        self._tasks = tasks
        self.scene: Scene | None = None
        self.request: SceneRequest | None = None
        self.health: Health | None = None
        self.problem = ""

    def open(self, settings: Settings, project: QgsProject) -> None:
        self._tasks.cancel("scene", "health")
        self.request = None
        self._show((None, ""))
        if project.mapLayer(settings.scene_layer):
            try:
                self.request = request = request_of(settings, project)
            except HyperSiftError as error:
                self._show((None, str(error)))
            else:
                self._tasks.start("scene", tr("reading the scene"), lambda _: _opened(request), self._show)

    def _show(self, opened: tuple[Scene | None, str]) -> None:
        (self.scene, self.problem), self.health = opened, None
        self.changed.emit()
        if scene := self.scene:
            self._tasks.start("health", tr("checking the scene"), partial(_health, scene), self._show_health)

    def _show_health(self, health: Health) -> None:
        self.health = health
        self.examined.emit()


def request_of(settings: Settings, project: QgsProject) -> SceneRequest:
    """Return the request for the scene, area and mask layers that the settings name."""
    layer, area = project.mapLayer(settings.scene_layer), project.mapLayer(settings.area_layer)
    if layer is None:
        raise HyperSiftError(tr("The scene of that run is no longer in the project. Open it, and search again."))
    options = {name: getattr(settings, name) for name in SCENE_OPTIONS if not name.endswith("_layer")}
    mask = project.mapLayer(settings.mask_layer)
    return replace(
        raster_request(layer),
        area=as_features(area, area.getFeatures(), layer, project) if area else None,
        mask=raster_request(mask) if mask else None,
        **options,
    )


def _health(scene: Scene, feedback: Feedback) -> Health:
    return scene_health(binned_if_fine(scene, feedback.muted()), feedback)


def _opened(request: SceneRequest) -> tuple[Scene | None, str]:
    try:
        scene = open_scene(request)
    except HyperSiftError as error:
        return None, str(error)
    if not scene.source.is_drawn_by_qgis:
        return None, tr(
            "QGIS cannot draw this product rightly. Open its file with the button above, which converts it."
        )
    return scene, ""
