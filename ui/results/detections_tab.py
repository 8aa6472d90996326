"""The latest run's threshold and ranked detections."""

from __future__ import annotations

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from ...algorithms.jobs.search.outputs import Outputs
from ...algorithms.jobs.search.pipeline import at_threshold
from ...algorithms.jobs.search.record import Record
from ...algorithms.numerics.cubes.blocks import Window
from ...algorithms.toolbox.parameters import tr
from ...algorithms.toolbox.styles import show_score
from ..canvas.layers import delete_file, replace_file, zoom_to
from ..state.state import State
from ..widgets import named, plain_label, plain_tip, row, silenced, stack, tool_button
from .histogram import ThresholdSlider

_MOST_LISTED = 200  # The layer's attribute table has all.
_ZOOM_MARGIN = 20
_COLUMNS = ("rank", "target", "status", "best_match")


class DetectionsTab(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._slider = ThresholdSlider()
        self._status = plain_label("threshold_status", wrap=False)
        self._report = tool_button(
            "report", "/mActionNewReport.svg", tr("Open the run's report in the browser."), self._open_report
        )
        self._table = named(
            QTableWidget(0, len(_COLUMNS)),
            "detections",
            tr("The best detections. Choose one to zoom to it and plot it."),
        )
        self._table.setHorizontalHeaderLabels([tr("Rank"), tr("Target"), tr("Status"), tr("Best match")])
        self._table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self._table.verticalHeader().hide()
        self._table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self._table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self._table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self._table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self._table.setTabKeyNavigation(False)
        stack(
            self,
            self._slider,
            row(self._status, self._report, stretch=self._status),
            self._table,
            stretch=self._table,
            margin=4,
        )
        self._slider.moved.connect(self._set_threshold)
        self._table.itemSelectionChanged.connect(self._visit)
        state.results.changed.connect(self._show_result)
        self._show_result()

    def _show_result(self) -> None:
        result = self._state.results.latest
        self._slider.show_scores(result.findings.tail.scores if result else None, result.threshold if result else 0)
        self._report.setEnabled(result is not None)
        self._show_record(result.record if result else None)

    def _show_record(self, record: Record | None) -> None:
        detections = record.detections[:_MOST_LISTED] if record else []
        with silenced(self._table):
            self._table.clearSelection()
            self._table.setRowCount(len(detections))
            for index, detection in enumerate(detections):
                for column, name in enumerate(_COLUMNS):
                    self._table.setItem(index, column, QTableWidgetItem(str(detection.attributes[name])))
        if record is None:
            self._status.setText(tr("Press Run to get detections."))
        else:
            counts = record.threshold, len(record.detections), len(record.confirmed)
            self._status.setText(tr("Threshold {:.3g}: {:,} detections, {:,} confirmed").format(*counts))
        self._status.setToolTip(plain_tip(record.verdict) if record else "")

    def _set_threshold(self, threshold: float) -> None:
        """The colours follow at once, and the polygons as soon as they are traced."""
        state, result = self._state, self._state.results.latest
        if result is None:
            return
        result.threshold, path = threshold, state.results.new_path("detections.gpkg")
        if layer := state.project.mapLayer(result.layers["score"]):
            show_score(layer, result.findings.tail, threshold)
        state.results.threshold_changed.emit()

        def show(record: Record) -> None:
            result.record = record
            if layer := state.project.mapLayer(result.layers["detections"]):
                replace_file(state, layer, path)
            else:
                delete_file(path)
            self._show_record(record)

        state.tasks.start(
            "extract",
            tr("tracing detections"),
            lambda feedback: at_threshold(result.record, threshold, Outputs(detections=path), feedback),
            show,
        )

    def _visit(self) -> None:
        result, rows = self._state.results.latest, self._table.selectionModel().selectedRows()
        if result and rows:
            region = result.record.detections[rows[0].row()].region
            top, left, height, width = region.box
            margin = _ZOOM_MARGIN
            zoom_to(self._state, Window(top - margin, left - margin, height + 2 * margin, width + 2 * margin))
            self._state.pixel_chosen.emit(region.peak_row, region.peak_column)

    def _open_report(self) -> None:
        if self._state.results.latest:
            QDesktopServices.openUrl(QUrl.fromLocalFile(self._state.results.latest.outputs.report))
