"""The dock, which only arranges its parts."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QLabel, QScrollArea, QSplitter, QTabWidget, QWidget

from ..algorithms.toolbox.parameters import tr
from .canvas.picker import Picker
from .choosing.method_box import MethodBox
from .choosing.run_box import RunBox
from .choosing.scene_box import SceneBox
from .choosing.targets_box import TargetsBox
from .plots.roc_tab import RocTab
from .plots.spectrum_tab import SpectrumTab
from .results.detections_tab import DetectionsTab
from .state.state import State
from .widgets import stack


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("HyperSift", iface.mainWindow())
        self.setObjectName("HyperSiftDock")
        self.setAcceptDrops(True)
        self.state = state = State(iface, self)
        choices, targets, self._method = QWidget(), TargetsBox(state), MethodBox(state)
        boxes = SceneBox(state), targets, self._method
        stack(choices, *boxes, RunBox(state), stretch=targets, margin=4)
        _align_labels(boxes)
        tabs, detections, self._spectrum = QTabWidget(), DetectionsTab(state), SpectrumTab(state)
        tabs.setObjectName("results")
        tabs.addTab(detections, tr("Detections"))
        tabs.addTab(self._spectrum, tr("Spectrum"))
        tabs.addTab(RocTab(state), tr("ROC"))
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.addWidget(choices)
        splitter.addWidget(tabs)
        splitter.setSizes([1000, 1300])
        scroller = QScrollArea()
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setWidgetResizable(True)
        scroller.setWidget(splitter)
        scroller.setMinimumWidth(splitter.minimumSizeHint().width())
        self.setWidget(scroller)
        self._spectrum.wants_showing.connect(lambda: tabs.setCurrentWidget(self._spectrum))
        state.results.changed.connect(
            lambda: (
                state.results.latest and tabs.currentWidget() is self._spectrum and tabs.setCurrentWidget(detections)
            )
        )
        state.read_project()

    def shut_down(self) -> None:
        """Leave nothing on the map, and nothing running. Finished runs' layers stay."""
        self.state.tasks.shut_down()
        self._method.previewer.remove()
        self._spectrum.clear()
        for picker in self.findChildren(Picker):
            self.state.iface.mapCanvas().unsetMapTool(picker)
        self.state.shut_down()

    def dragEnterEvent(self, event: Any) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: Any) -> None:
        for url in event.mimeData().urls():
            if url.isLocalFile():
                self.state.libraries.add(url.toLocalFile())
        event.acceptProposedAction()


def _align_labels(boxes: tuple[QWidget, ...]) -> None:
    """Give the first label of each box one width, so that the fields start in line."""
    labels = [box.findChild(QLabel) for box in boxes]
    width = max(label.sizeHint().width() for label in labels)
    for label in labels:
        label.setMinimumWidth(width)
