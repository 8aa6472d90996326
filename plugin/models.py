"""Copies the example models into the user's Processing models."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

from ..algorithms.errors import HyperSiftError
from ..algorithms.version import RESOURCES


def add_example_models() -> list[str]:
    """Returns their names. A copy that is already there may have been edited, and is left alone."""
    provider = QgsApplication.processingRegistry().providerById("model")
    if provider is None:
        raise HyperSiftError("Models need the Processing plugin. Turn it on in Plugins > Manage and Install Plugins.")
    from processing.modeler.ModelerUtils import ModelerUtils

    names = []
    for source in sorted((RESOURCES / "models").glob("*.model3")):
        copy = Path(ModelerUtils.modelsFolders()[0], f"hypersift_{source.name}")
        try:
            if not copy.exists():
                shutil.copyfile(source, copy)
        except OSError as error:
            raise HyperSiftError(
                f"{copy} cannot be written: {error.strerror}. Choose another models folder in the Processing options."
            ) from None
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(source))
        names.append(model.name())
    provider.refreshAlgorithms()
    return names
