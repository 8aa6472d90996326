"""Clicked pixels' spectra, kept on one plot, each marked on the map in its colour."""

from __future__ import annotations

from dataclasses import replace

from qgis.gui import QgsVertexMarker
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QCheckBox, QWidget

from ...algorithms.jobs.search.picked_pixels import pixel_names
from ...algorithms.numerics.cubes.blocks import Block
from ...algorithms.numerics.spectra.continuum import remove_continuum
from ...algorithms.numerics.spectra.plot_gaps import with_gaps
from ...algorithms.reports.charts import Line
from ...algorithms.reports.colours import COLOURS
from ...algorithms.toolbox.parameters import tr
from ..canvas.layers import point_of
from ..canvas.picker import Picker
from ..plots.plot import Plot
from ..state.settings import Pixel
from ..state.state import State
from ..widgets import Notice, named, row, stack, tool_button


class SpectraPage(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._lines: dict[Pixel, Line] = {}
        self._markers: list[QgsVertexMarker] = []
        self._plot, self._hint = Plot("kept", state.messages.warn), Notice("kept_hint")
        keep = tool_button(
            "keep",
            "/mActionCapturePoint.svg",
            tr("Click the map to add a pixel's spectrum. Click the pixel again to take it off."),
            text=tr("Click pixels"),
        )
        clear = tool_button("kept_clear", "/mActionDeleteSelected.svg", tr("Take all spectra off."), self.clear)
        self._hull = named(
            QCheckBox(tr("Hull")),
            "kept_continuum",
            tr("Remove the continuum: divide each spectrum by its upper hull, which leaves its absorptions."),
        )
        gap = QWidget()
        tools = row(keep, gap, self._hull, clear, self._plot.export, self._plot.enlarge, stretch=gap)
        stack(self, tools, self._hint, self._plot, stretch=self._plot)
        self._picker = Picker(state, keep, self._ask)
        self._hull.toggled.connect(self._draw)
        state.open_scene.changed.connect(self.clear)
        state.iface.mapCanvas().destinationCrsChanged.connect(self._draw)
        self._draw()

    def clear(self) -> None:
        self._lines = {}
        self._draw()

    def showEvent(self, _: object) -> None:
        self._mark()

    def hideEvent(self, _: object) -> None:
        """Leave the map to the page that comes into view."""
        self._state.iface.mapCanvas().unsetMapTool(self._picker)
        self._unmark()

    def _ask(self, row: int, column: int) -> None:
        state, scene, pixel = self._state, self._state.scene, (row, column)

        def keep(block: Block) -> None:
            if not block.valid.all():
                state.messages.inform(tr("That pixel has no data."))
            elif scene and scene is state.scene:
                line = Line(pixel_names([pixel])[0], *with_gaps(scene.axis, scene.bands, block.pixels[0]))
                self._lines = dict([*self._lines.items(), (pixel, line)][-len(COLOURS) :])
                self._draw()

        if self._lines.pop(pixel, None):
            self._draw()
        elif scene:  # A kind of its own, so that a quick second click does not displace the first.
            state.tasks.start(f"keep {pixel}", tr("reading a pixel"), lambda _: scene.pixel(row, column), keep)

    def _draw(self, *_: object) -> None:
        scene, lines = self._state.scene, list(self._lines.values())
        across = tr("Band") if scene and not scene.wavelengths else tr("Wavelength (nm)")
        up = tr(scene.description.quantity.kind).capitalize() if scene else ""
        if self._hull.isChecked():
            lines, up = [replace(line, y=remove_continuum(line.x, line.y)) for line in lines], tr("Relative to hull")
        self._plot.show_lines(lines, across, up)
        hint = tr("Press Click pixels, then click the map. The last {} spectra stay.").format(len(COLOURS))
        self._hint.show_text("" if lines else hint)
        self._mark()

    def _unmark(self) -> None:
        while self._markers:
            self._state.iface.mapCanvas().scene().removeItem(self._markers.pop())

    def _mark(self) -> None:
        self._unmark()
        for pixel, line in self._lines.items() if self.isVisible() else ():
            if (point := point_of(self._state, *pixel)) is not None:
                self._markers.append(marker := QgsVertexMarker(self._state.iface.mapCanvas()))
                marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
                marker.setIconSize(12)
                marker.setPenWidth(2)
                marker.setColor(QColor("white"))
                marker.setFillColor(QColor(self._plot.colours.get(line.label, COLOURS[0])))
                marker.setCenter(point)
