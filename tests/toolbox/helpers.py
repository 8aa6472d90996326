"""Running tools as Processing does, and making their vector inputs."""

import resource
import signal
from contextlib import contextmanager

import headless
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingFeedback,
    QgsRasterRange,
    QgsVectorLayer,
)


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
