import pytest
from headless import start_qgis
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsProcessingContext,
    QgsProject,
    QgsVectorFileWriter,
)

from ..making import centre
from .helpers import box, layer_of, point


@pytest.fixture(autouse=True)
def qgis_application():
    start_qgis()


@pytest.fixture
def context():
    context, project = QgsProcessingContext(), QgsProject()
    context.setProject(project)
    yield context
    project.clear()


@pytest.fixture
def fieldwork(tmp_path):
    """A GeoPackage of the user's own."""
    path = tmp_path / "field's work.gpkg"
    for name, shape in (("samples", point(*centre(20, 30))), ("area", box(centre(1, 1), centre(45, 50)))):
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.layerName = name
        if path.exists():
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        QgsVectorFileWriter.writeAsVectorFormatV3(layer_of(shape), str(path), QgsCoordinateTransformContext(), options)
    return path
