"""The example models, copied into the user's Processing models."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingUtils

from ..algorithms.errors import HyperSiftError
from ..algorithms.feedback import Feedback
from ..algorithms.formats.outputs.staging import Staging
from ..algorithms.version import RESOURCES


def add_example_models() -> list[str]:
    """Copy the example models, and return their names.

    A copy that is already there may have been edited, and is left alone.
    """
    provider = QgsApplication.processingRegistry().providerById("model")
    if provider is None:
        raise HyperSiftError("Models need the Processing plugin. Turn it on in Plugins > Manage and Install Plugins.")
    names = []
    for source in sorted((RESOURCES / "models").glob("*.model3")):
        copy = Path(_models_folder(), f"hypersift_{source.name}")
        try:
            if not copy.exists():
                with Staging([str(copy)], Feedback()) as staging:
                    shutil.copyfile(source, staging.path(str(copy)))
        except HyperSiftError as error:
            raise HyperSiftError(f"{error} The models folder is set in the Processing options.") from None
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(source))
        names.append(model.name())
    provider.refreshAlgorithms()
    return names


def _models_folder() -> str:
    """Return the first folder in which QGIS looks for models. Newer versions know it without the Processing plugin."""
    if hasattr(QgsProcessingUtils, "modelFolders"):
        return str(QgsProcessingUtils.modelFolders()[0])
    from processing.modeler.ModelerUtils import ModelerUtils

    return str(ModelerUtils.modelsFolders()[0])
