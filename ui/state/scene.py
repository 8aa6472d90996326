"""The scene that is open, or why the chosen layer cannot be one."""

from __future__ import annotations

from qgis.core import QgsRasterLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.errors import HyperSiftError
from ...algorithms.formats.scenes.request import SceneRequest
from ...algorithms.formats.scenes.scene import Scene, open_scene
from ...algorithms.toolbox.layers import raster_request
from ...algorithms.toolbox.parameters import tr
from .tasks import Tasks


class OpenScene(QObject):
    changed = pyqtSignal()

    def __init__(self, tasks: Tasks, parent: QObject) -> None:
        super().__init__(parent)
        self._tasks = tasks
        self.scene: Scene | None = None
        self.request: SceneRequest | None = None
        self.problem = ""

    def open(self, layer: QgsRasterLayer | None) -> None:
        self._tasks.cancel("scene")
        self.request = None
        self._show((None, ""))
        if layer:
            try:
                self.request = request = raster_request(layer)
            except HyperSiftError as error:
                self._show((None, str(error)))
            else:
                self._tasks.start("scene", tr("reading the scene"), lambda _: _opened(request), self._show)

    def _show(self, opened: tuple[Scene | None, str]) -> None:
        self.scene, self.problem = opened
        self.changed.emit()


def _opened(request: SceneRequest) -> tuple[Scene | None, str]:
    try:
        scene = open_scene(request)
    except HyperSiftError as error:
        return None, str(error)
    if not scene.source.is_drawn_by_qgis:
        return None, tr("QGIS cannot draw this product rightly. Convert it with Import sensor product (importproduct).")
    return scene, ""
