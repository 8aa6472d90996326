"""The dock, which only arranges its parts."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QLabel, QScrollArea, QSizePolicy, QSplitter, QTabWidget, QWidget

from ..algorithms.toolbox.parameters import tr
from .canvas.picker import Picker
from .controls.file_loader import open_file
from .controls.method_box import MethodBox
from .controls.run_box import RunBox
from .controls.scene_box import SceneBox
from .controls.targets_box import TargetsBox
from .explore.explore_tab import ExploreTab
from .plots.roc_tab import RocTab
from .plots.spectrum_box import SpectrumBox
from .results.identify_tab import IdentifyTab
from .results.review_tab import ReviewTab
from .state.state import State
from .widgets import stack

_PLOT_SHARE = 0.3
_ROOM_FOR_ALL = 44  # In lines of text: the list of targets, the model and a plot, one above the other.


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("HyperSift", iface.mainWindow())
        self.setObjectName("HyperSiftDock")
        self.setAcceptDrops(True)
        self.state = state = State(iface, self)
        scene, search, targets, self._method = SceneBox(state), QWidget(), TargetsBox(state), MethodBox(state)
        stack(search, targets, self._method, RunBox(state), stretch=targets, margin=4)
        self._scene, self._search, self._targets = scene, search, targets
        _align_labels((targets, self._method))
        self._review, identify, self._roc, self._spectrum = (
            ReviewTab(state),
            IdentifyTab(state),
            RocTab(state),
            SpectrumBox(state),
        )
        self._tabs = tabs = QTabWidget(objectName="steps")
        self._explore = ExploreTab(state)
        tabs.addTab(self._explore, tr("Explore"))
        for page, title in ((search, "Search"), (self._review, "Review"), (identify, "Identify"), (self._roc, "ROC")):
            tabs.addTab(page, tr(title))
        self._splitter = QSplitter(Qt.Orientation.Vertical, objectName="splitter")
        self._splitter.addWidget(tabs)
        self._splitter.addWidget(self._spectrum)
        self._splitter.setCollapsible(0, False)
        whole, scroller = QWidget(), QScrollArea()
        stack(whole, scene, self._splitter, stretch=self._splitter, margin=3)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setWidgetResizable(True)
        scroller.setWidget(whole)
        scroller.setMinimumWidth(whole.minimumSizeHint().width())
        self.setWidget(scroller)
        self._splitter.setSizes([round(1000 * (1 - _PLOT_SHARE)), round(1000 * _PLOT_SHARE)])
        self._method.previewer.previewed.connect(self._spectrum.split_again)
        self._method.previewer.evaluated.connect(self._roc.show_preview)
        self._method.wants_roc.connect(lambda: tabs.setCurrentWidget(self._roc))
        identify.identified.connect(self._spectrum.show_identity)
        self._review.wants_search.connect(lambda: tabs.setCurrentWidget(search))
        for signal in (self._spectrum.changed, tabs.currentChanged, state.settings_changed):
            signal.connect(self._share_room)
        state.iface.mapCanvas().mapToolSet.connect(self._share_room)
        state.results.changed.connect(self._share_room)
        state.results.searched.connect(self._show_review)
        state.read_project()
        self._share_room()

    def _share_room(self, *_: object) -> None:
        """Let only the page in view ask for room, and the plot only when it shows something.

        Beside the model, a short dock has room for the targets or the plot, and shows the plot while pixels are split.
        Once there is a run, it gives the room of the scene's summary to the tables.
        """
        for page in map(self._tabs.widget, range(self._tabs.count())):
            policy = QSizePolicy.Policy.Preferred if page is self._tabs.currentWidget() else QSizePolicy.Policy.Ignored
            page.setSizePolicy(QSizePolicy.Policy.Preferred, policy)
        page, is_splitting = self._tabs.currentWidget(), self._method.split.isChecked()
        has_model = page is self._search and self.state.settings.full_method.solver is not None
        is_short = self.height() < _ROOM_FOR_ALL * self.fontMetrics().height()
        is_cramped = has_model and is_short
        self._scene.fold(is_short and self.state.results.current is not None)
        has_plot = not self._spectrum.is_empty and (is_splitting or not is_cramped)
        has_plot = has_plot and page not in (self._roc, self._explore)  # Those have plots of their own.
        self._targets.setVisible(not (is_cramped and has_plot))
        self._spectrum.setVisible(has_plot)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._share_room()

    def _show_review(self) -> None:
        self._spectrum.clear()
        if self._tabs.currentWidget() is not self._roc:
            self._tabs.setCurrentWidget(self._review)
            self._review.focus_table()

    def shut_down(self) -> None:
        """Leave nothing on the map, and nothing running. Finished runs' layers stay."""
        self.state.tasks.shut_down()
        self._method.previewer.remove()
        self._spectrum.clear()
        self._explore.shut_down()
        for picker in self.findChildren(Picker):
            self.state.iface.mapCanvas().unsetMapTool(picker)
        self.state.shut_down()

    def dragEnterEvent(self, event: Any) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: Any) -> None:
        for url in event.mimeData().urls():
            if url.isLocalFile():
                open_file(self.state, url.toLocalFile(), may_be_library=True)
        event.acceptProposedAction()


def _align_labels(boxes: tuple[QWidget, ...]) -> None:
    """Give the first label of each box one width, so that the fields start in line."""
    labels = [box.findChild(QLabel) for box in boxes]
    width = max(label.sizeHint().width() for label in labels)
    for label in labels:
        label.setMinimumWidth(width)
