"""The Processing provider, which also works with no display."""

from __future__ import annotations

from contextlib import suppress

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.formats.outputs.vectors import SUFFIXES
from ..algorithms.toolbox.options import OPTIONS
from ..algorithms.toolbox.parameters import tr
from ..algorithms.toolbox.tools import TOOLS
from ..algorithms.version import RESOURCES, VERSION


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "hypersift"

    def name(self) -> str:
        return "HyperSift"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return QIcon(str(RESOURCES / "icon.svg"))

    def load(self) -> bool:
        with suppress(ImportError):  # A script may use the tools without the Processing plugin.
            from processing.core.ProcessingConfig import ProcessingConfig, Setting

            ProcessingConfig.settingIcons[self.name()] = self.icon()
            for name, (label, default) in OPTIONS.items():
                ProcessingConfig.addSetting(Setting(self.name(), name, tr(label), default, valuetype=Setting.INT))
            ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        with suppress(ImportError, KeyError):
            from processing.core.ProcessingConfig import ProcessingConfig

            for name in OPTIONS:
                ProcessingConfig.removeSetting(name)

    def loadAlgorithms(self) -> None:
        for tool in TOOLS:
            self.addAlgorithm(tool())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return [suffix[1:] for suffix in SUFFIXES]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        return [("GTiff", suffix) for suffix in self.supportedOutputRasterLayerExtensions()]
