"""The plugin's entry class. It only wires things together."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction

from ..algorithms.errors import HyperSiftError
from ..algorithms.toolbox.parameters import tr
from .models import add_example_models
from .provider import Provider

MENU = "HyperSift"


class HyperSiftPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.dock: Any = None
        self._actions: list[QAction] = []

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        show = QAction(Provider().icon(), MENU, self.iface.mainWindow())
        show.setToolTip(tr("HyperSift: find a known material in a hyperspectral image"))
        show.triggered.connect(self.show_dock)
        models = QAction(tr("Add the example models"), self.iface.mainWindow())
        models.triggered.connect(self._add_models)
        self._actions = [show, models]
        self.iface.addToolBarIcon(show)  # The Raster toolbar is hidden in a fresh profile.
        for action in self._actions:
            self.iface.addPluginToRasterMenu(MENU, action)

    def unload(self) -> None:
        if self.dock is not None:
            self.dock.shut_down()
            self.iface.removeDockWidget(self.dock)
            sip.delete(self.dock)
        for action in self._actions:
            self.iface.removePluginRasterMenu(MENU, action)
            self.iface.removeToolBarIcon(action)
            sip.delete(action)
        if self.provider is not None and not sip.isdeleted(self.provider):
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider, self.dock, self._actions = None, None, []

    def show_dock(self) -> None:
        """Show the dock. It is made on first use, so that QGIS starts no slower for it."""
        if self.dock is None:
            from ..ui.dock import Dock

            self.dock = Dock(self.iface)
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)

    def _add_models(self) -> None:
        try:
            names = add_example_models()
            self.iface.messageBar().pushSuccess(
                MENU, tr("In the toolbox under Models > HyperSift: {}.").format("; ".join(names))
            )
        except HyperSiftError as error:
            self.iface.messageBar().pushWarning(MENU, str(error))
