"""Running tools as Processing does, and making their vector inputs."""

import resource
import signal
from contextlib import contextmanager

import headless
import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterRange,
    QgsVectorLayer,
)

from ..making import UTM, centre, read, sample


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.notes, self.warnings = "", ""

    def pushInfo(self, text):
        self.notes += text + "\n"

    def pushWarning(self, text):
        self.warnings += text + "\n"


def run(tool, log=None, context=None, **parameters):
    plain = {
        name: str(value) if hasattr(value, "parent") and hasattr(value, "stem") else value
        for name, value in parameters.items()
    }
    return headless.run(tool, plain, log or Log(), context)


def layer_of(*wkts, epsg=32611):
    layer = QgsVectorLayer(f"{wkts[0].split('(')[0]}?crs=EPSG:{epsg}", "features", "memory")
    for wkt in wkts:
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        layer.dataProvider().addFeatures([feature])
    return layer


def point(x, y):
    return f"Point({x} {y})"


def box(first, second):
    (left, top), (right, bottom) = first, second
    return f"Polygon(({left} {top},{right} {top},{right} {bottom},{left} {bottom},{left} {top}))"


def features_in(path, layer=""):
    return list(QgsVectorLayer(f"{path}|layername={layer}" if layer else str(path)).getFeatures())


def set_crs_and_nodata(layer, crs, nodata):
    """As the layer's properties dialog does."""
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    for band in range(1, layer.bandCount() + 1):
        layer.dataProvider().setUserNoDataValue(band, [QgsRasterRange(nodata, nodata)])
    layer.triggerRepaint()


@contextmanager
def file_size_limit(size):
    """No file can grow past this, as on a full disk."""
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def add_layer(context, source, kind=QgsVectorLayer):
    return context.project().addMapLayer(kind(str(source), "layer")).id()


def layer_contents(path):
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
    return {layer.GetName(): [feature.ExportToJson() for feature in layer] for layer in layers}


def loaded_detections(tool, context, **parameters):
    """Run it as the dialog does, and return the layer that DETECTIONS adds to the project."""
    from processing.gui.Postprocessing import handleAlgorithmResults

    before, algorithm = (
        set(context.project().mapLayers()),
        QgsApplication.processingRegistry().createAlgorithmById(tool),
    )
    parameters["DETECTIONS"] = QgsProcessingOutputLayerDefinition(parameters["DETECTIONS"], context.project())
    assert algorithm.run(parameters, context, Log())[1]
    handleAlgorithmResults(algorithm, context, Log())
    (new,) = set(context.project().mapLayers()) - before
    return context.project().mapLayer(new)


def finds_target(score):
    return sample().truth.flat[np.nanargmax(read(score))]


def covers_target(layer, transform=UTM, epsg=32611):
    """Whether QGIS draws one of the layer's features over the first block of the target."""
    assert layer.isValid() and layer.crs().isValid()
    onto = QgsCoordinateTransform(QgsCoordinateReferenceSystem(f"EPSG:{epsg}"), layer.crs(), QgsProject.instance())
    place = onto.transform(QgsPointXY(*centre(10, 12, transform)))
    return any(feature.geometry().contains(place) for feature in layer.getFeatures())
