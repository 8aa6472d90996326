"""The spectrum of a clicked pixel with its parts, or of a library entry."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.gui import QgsVertexMarker
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QCheckBox, QWidget

from ...algorithms.formats.libraries.library import load
from ...algorithms.formats.libraries.spectrum import Entry, Spectrum
from ...algorithms.formats.scenes.quantity import REFLECTANCE
from ...algorithms.jobs.search.picking import pixel_names
from ...algorithms.jobs.search.session import Explanation
from ...algorithms.numerics.spectra.continuum import remove_continuum
from ...algorithms.numerics.spectra.plotting import with_gaps
from ...algorithms.reports.charts import Line
from ...algorithms.toolbox.parameters import tr
from ..canvas.layers import point_of
from ..canvas.picker import Picker
from ..state.state import State
from ..widgets import named, plain_label, row, stack, tool_button
from .plot import Plot

_MOST_ATOMS_DRAWN = 8


class SpectrumTab(QWidget):
    wants_showing = pyqtSignal()

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._axis_title = state, tr("Wavelength (nm)")
        self._lines: list[Line] = []
        self._quantity = REFLECTANCE
        self._marker: QgsVertexMarker | None = None
        self._plot = Plot("spectrum", state.messages.warn)
        self._inspect = tool_button("inspect", "/mActionIdentify.svg", tr("Click the map to plot a pixel."))
        self._title = plain_label("spectrum_title", wrap=False)
        self._continuum = named(
            QCheckBox(tr("Remove continuum")),
            "continuum",
            tr("Divide each spectrum by its upper hull, which leaves its absorption features."),
        )
        stack(
            self,
            row(self._inspect, self._title, self._plot.export, stretch=self._title),
            self._plot,
            row(self._continuum, self._plot.readout, stretch=self._plot.readout),
            stretch=self._plot,
            margin=4,
        )
        self._picker = Picker(state, self._inspect, self._clicked)
        self._continuum.toggled.connect(self._draw)
        state.pixel_chosen.connect(self._ask_pixel)
        state.entry_chosen.connect(self._ask_entry)
        state.open_scene.changed.connect(self.clear)
        state.results.changed.connect(self._offer_inspecting)
        self.clear()

    def clear(self) -> None:
        if self._marker is not None:
            self._state.iface.mapCanvas().scene().removeItem(self._marker)
        self._marker, self._lines, self._quantity = None, [], REFLECTANCE
        self._title.setText(tr("Click a pixel, or select a spectrum."))
        self._draw()

    def _offer_inspecting(self) -> None:
        """After a run, a click on the map plots the pixel, unless the user is at work with another tool."""
        if self._state.results.latest and (
            self._state.iface.mapCanvas().mapTool() is None or self._state.iface.actionPan().isChecked()
        ):
            self._inspect.setChecked(True)

    def _clicked(self, row: int, column: int) -> None:
        self._ask_pixel(row, column)
        self.wants_showing.emit()

    def _ask_pixel(self, row: int, column: int) -> None:
        session, method = self._state.session, self._state.settings.full_method
        if session:
            self._state.tasks.start(
                "spectrum",
                tr("reading a pixel"),
                lambda feedback: session.explain(method, row, column, feedback),
                lambda found: self._show_pixel(found, row, column),
            )

    def _ask_entry(self, entry: Entry) -> None:
        self._state.tasks.start("entry", tr("reading a spectrum"), lambda _: load(entry), self._show_entry)

    def _show_pixel(self, found: Explanation | None, row: int, column: int) -> None:
        self.clear()
        if found is None:
            self._title.setText(tr("That pixel has no data."))
            return
        scene, self._quantity = found.scene, found.scene.description.quantity.kind
        axis = scene.bands + 1.0 if scene.wavelengths is None else scene.wavelengths.centres
        parts = (
            (tr("Pixel"), found.pixel),
            (tr("Background"), found.background),
            (tr("Target part"), found.target_part),
        )
        lines = [Line(label, *with_gaps(axis, scene.bands, values)) for label, values in parts if values is not None]
        if found.atoms is not None:
            lines += [
                Line(tr("Dictionary"), *with_gaps(axis, scene.bands, atom), dashed=True)
                for atom in found.atoms[:_MOST_ATOMS_DRAWN]
            ]
        self._show(pixel_names([(row, column)])[0], lines, scene.wavelengths is not None)
        if (point := point_of(self._state, row, column)) is not None:
            self._marker = QgsVertexMarker(self._state.iface.mapCanvas())
            self._marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
            self._marker.setIconSize(22)
            self._marker.setPenWidth(2)
            self._marker.setColor(QColor("white"))
            self._marker.setCenter(point)

    def _show_entry(self, spectrum: Spectrum) -> None:
        self.clear()
        samples = np.arange(len(spectrum.reflectance))
        axis = samples + 1.0 if spectrum.wavelengths is None else spectrum.wavelengths
        self._show(
            spectrum.name,
            [Line(tr("Library"), *with_gaps(axis, samples, spectrum.reflectance))],
            spectrum.wavelengths is not None,
        )
        if self._state.results.latest is None:
            self.wants_showing.emit()

    def _show(self, title: str, lines: list[Line], has_wavelengths: bool) -> None:
        self._lines, self._axis_title = lines, tr("Wavelength (nm)") if has_wavelengths else tr("Band")
        self._title.setText(title)
        self._draw()

    def _draw(self, *_: object) -> None:
        if self._continuum.isChecked():
            lines = [replace(line, y=remove_continuum(line.x, line.y)) for line in self._lines]
            self._plot.show_lines(lines, self._axis_title, tr("Relative to hull"))
        else:
            self._plot.show_lines(self._lines, self._axis_title, tr(self._quantity).capitalize())
