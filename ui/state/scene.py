"""The scene that is open, or why the chosen layer cannot be one."""

from __future__ import annotations

from qgis.core import QgsRasterLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.errors import HyperSiftError
from ...algorithms.formats.scenes.readers.raster import Raster
from ...algorithms.formats.scenes.scene import Scene, SceneRequest, open_scene
from ...algorithms.toolbox.inputs import raster_path
from ...algorithms.toolbox.options import budget
from ...algorithms.toolbox.parameters import tr
from .tasks import Tasks


class OpenScene(QObject):
    changed = pyqtSignal()

    def __init__(self, tasks: Tasks, parent: QObject) -> None:
        super().__init__(parent)
        self._tasks = tasks
        self.scene: Scene | None = None
        self.problem = ""

    def open(self, layer: QgsRasterLayer | None) -> None:
        self._tasks.cancel("scene")
        self._show((None, ""))
        if layer:
            try:
                request = SceneRequest(raster_path(layer), budget=budget())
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
    if not isinstance(scene.source, Raster):
        return None, tr("QGIS cannot draw this product rightly. Convert it with Import sensor product (importproduct).")
    return scene, ""
