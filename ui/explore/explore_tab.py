"""The Explore tab, which only arranges its parts."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QTabWidget, QWidget

from ...algorithms.jobs.repair.diagnosis import troubles_of
from ...algorithms.toolbox.parameters import tr
from ..state.state import State
from ..widgets import Notice, stack
from .absorption_page import AbsorptionPage
from .contents_page import ContentsPage
from .scatter_page import ScatterPage
from .spectra_page import SpectraPage
from .view_box import ViewBox


class ExploreTab(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._spectra, self._health = state, SpectraPage(state), Notice("health_findings")
        pages = QTabWidget(objectName="explore_pages", documentMode=True)
        for page, title in (
            (ContentsPage(state), "Materials"),
            (self._spectra, "Spectra"),
            (ScatterPage(state), "Scatter"),
            (AbsorptionPage(state), "Absorption"),
        ):
            page.layout().setContentsMargins(0, 4, 0, 0)
            pages.addTab(page, tr(title))
        stack(self, self._health, ViewBox(state), pages, stretch=pages, margin=4)
        for signal in (state.open_scene.changed, state.open_scene.examined):
            signal.connect(self._follow_scene)
        self._follow_scene()

    def shut_down(self) -> None:
        """Take the markers off the map."""
        self._spectra.clear()

    def _follow_scene(self) -> None:
        health, settings = self._state.open_scene.health, self._state.settings
        mended = tr("That is not mended.") if settings.keeps_faults else tr("Searches and maps mend that.")
        troubles = troubles_of(health) if health else []
        self._health.show_text("\n".join(f"{each.finding} {each.cure or mended}" for each in troubles))
        self.setEnabled(self._state.scene is not None)
