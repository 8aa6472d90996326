"""The finished runs, and the folder that their files lie in."""

from __future__ import annotations

import itertools
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from qgis.core import QgsProcessingUtils, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.formats.scenes.request import SceneRequest
from ...algorithms.jobs.search.findings import Findings
from ...algorithms.jobs.search.outputs import Outputs
from ...algorithms.jobs.search.query import Query
from ...algorithms.jobs.search.record import Record
from .tasks import Tasks

_MOST_KEPT = 6


@dataclass
class Result:
    """A finished run. `threshold` follows the slider at once, and `record` as soon as it is traced."""

    label: str
    request: SceneRequest
    query: Query
    rate: float
    outputs: Outputs
    record: Record
    threshold: float
    layers: dict[str, str] = field(default_factory=dict)  # Ids, by role.

    @property
    def findings(self) -> Findings:
        return self.record.findings[0]


class Results(QObject):
    changed = pyqtSignal()
    threshold_changed = pyqtSignal()

    def __init__(self, tasks: Tasks, parent: QObject) -> None:
        super().__init__(parent)
        self._tasks = tasks
        self._folder = Path(tempfile.mkdtemp(prefix="hypersift", dir=QgsProcessingUtils.tempFolder()))
        self._numbers = itertools.count(1)
        self.all: list[Result] = []

    @property
    def latest(self) -> Result | None:
        return self.all[-1] if self.all else None

    def keep(self, results: list[Result]) -> None:
        self._tasks.cancel("extract", "roc")
        self.all = results[-_MOST_KEPT:]
        self.changed.emit()

    def new_path(self, name: str) -> str:
        """In Processing's temporary folder, which QGIS empties when it exits."""
        return str(self._folder / f"{next(self._numbers)}_{name}")

    def delete_unless_shown(self, project: QgsProject) -> None:
        if not any(self._folder.name in layer.source() for layer in project.mapLayers().values()):
            shutil.rmtree(self._folder, ignore_errors=True)
