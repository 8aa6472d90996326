"""The values given to a tool, in the forms that the jobs take."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any, Callable

from qgis.core import (
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsRasterLayer,
)

from ..errors import HyperSiftError
from ..feedback import Feedback
from ..formats.geo.features import Features
from ..formats.scenes.scene import SceneRequest
from ..jobs.search.query import Query, TargetRequest, read_query
from ..numerics.decomposition.model import SolverSettings
from ..numerics.detectors import METHODS
from ..numerics.detectors.method import Method
from .options import budget
from .styles import Style, style_on_loading


class ToolInputs:
    def __init__(self, tool: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext) -> None:
        self._tool, self._parameters, self._context = tool, parameters, context
        self._styles: dict[str, Callable[[str], Style]] = {}
        self.outputs: dict[str, str] = {}

    def text(self, name: str) -> str:
        """Empty also where the tool has no such parameter."""
        return str(self._get("String", name) or "") if self._tool.parameterDefinition(name) else ""

    def number_if_any(self, name: str) -> float | None:
        text = self.text(name).strip()
        try:
            return float(text) if text else None  # Processing would read anything it cannot parse as 0.
        except ValueError:
            raise HyperSiftError(
                f"{name} must be a number, so it cannot be {text}. Write decimals with a point."
            ) from None

    def number(self, name: str) -> float:
        value, default = self.number_if_any(name), self._tool.parameterDefinition(name).defaultValue()
        if value is None and default is None:
            raise HyperSiftError(f"{name} is required. Give it a value.")  # Models skip Processing's own check.
        return float(default) if value is None else value

    def whole_number(self, name: str) -> int:
        if not self.number(name).is_integer():
            raise HyperSiftError(f"{name} must be a whole number, not {self.text(name)}.")
        return int(self.number(name))

    def choice(self, name: str) -> int:
        return int(self._get("Enum", name))

    def raster(self, name: str) -> str:
        """A path that GDAL opens. A file is not loaded as a layer, which QGIS could refuse."""
        value = self._parameters.get(name)
        if isinstance(value, str) and os.path.isfile(value):
            return value
        layer = self._get("RasterLayer", name)
        if layer is None and self.text(name) and not os.path.isfile(self.text(name)):
            raise HyperSiftError(f"{name} {self.text(name)} is neither a file nor a raster layer. Check the path.")
        return raster_path(layer) if layer else self.text(name)

    def rasters(self, name: str) -> list[QgsRasterLayer]:
        layers, value = self._get("LayerList", name), self._parameters.get(name)
        if not layers or isinstance(value, list) and len(layers) < len(value):
            raise HyperSiftError(f"Not all of {name} could be opened as rasters. Check the paths.")
        return list(layers)

    def features(self, name: str, over: str | None = "INPUT") -> Features | None:
        """Moved to the CRS of the raster's layer, which may be one that the user assigned."""
        source = self._get("Source", name) if self._tool.parameterDefinition(name) else None
        if source is None:
            return None
        layer = self._get("RasterLayer", over) if over else None
        request, crs = QgsFeatureRequest().setNoAttributes(), source.sourceCrs().toWkt()
        if layer and layer.crs().isValid() and source.sourceCrs().isValid():
            request, crs = request.setDestinationCrs(layer.crs(), self._context.transformContext()), ""
        found = source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
        value = self._parameters[name]
        origin = (
            value.source()
            if isinstance(value, QgsMapLayer)
            else value
            if isinstance(value, str)
            else source.sourceName()
        )
        return Features(
            tuple(bytes(feature.geometry().asWkb()) for feature in found if feature.hasGeometry()), crs, origin
        )

    def output(self, name: str, style: Callable[[str], Style] | None = None) -> str:
        """The path to write, or empty if this output is not wanted or not offered. `style` is for a layer."""
        if not self._tool.parameterDefinition(name):
            return ""
        path = str(self._get("OutputLayer" if style else "FileOutput", name) or "")
        if path.startswith("memory:"):
            path = QgsProcessingUtils.generateTempFilename(f"{name}.gpkg")
        if path:
            self.outputs[name] = path
            if style:
                self._styles[path] = style
        return path

    def load(self, name: str, path: str, style: Callable[[str], Style]) -> None:
        """Return, and add to the project if there is one, a layer whose path the user did not choose."""
        self.outputs[name], self._styles[path] = path, style
        if self._context.project():
            details = QgsProcessingContext.LayerDetails(
                self._tool.outputDefinition(name).description(), self._context.project(), name
            )
            self._context.addLayerToLoadOnCompletion(path, details)

    def style_outputs(self) -> None:
        for path, style in self._styles.items():
            if self._context.willLoadLayerOnCompletion(path):
                style_on_loading(self._context.layerToLoadOnCompletionDetails(path), style(path))

    def scene(self) -> SceneRequest:
        return SceneRequest(
            self.raster("INPUT"),
            self.text("BANDS"),
            self.number_if_any("SCALE"),
            self.text("WAVELENGTHS"),
            self.features("AREA"),
            budget(),
        )

    def query(self, feedback: Feedback) -> Query:
        return read_query(self.targets(), feedback)

    def targets(self) -> TargetRequest:
        return TargetRequest(
            self.text("LIBRARY"),
            self.text("FOLDER"),
            self.text("TARGETS"),
            self.features("SAMPLES"),
            self.text("REJECT"),
        )

    def solver(self) -> SolverSettings:
        tau, lam, tolerance = (self.number_if_any(name) for name in ("TAU", "LAMBDA", "TOLERANCE"))
        return SolverSettings(
            tau, lam, self.number("SHARE"), self.choice("SOLVER") == 1, tolerance, self.choice("NORMALIZE") == 1
        )

    def method(self, among: Iterable[Method] = METHODS.values()) -> Method:
        return list(among)[self.choice("METHOD")]

    def _get(self, kind: str, name: str) -> Any:
        return getattr(self._tool, f"parameterAs{kind}")(self._parameters, name, self._context)


def raster_path(layer: QgsRasterLayer) -> str:
    if layer.providerType() != "gdal":
        raise HyperSiftError(f'The layer "{layer.name()}" is not a raster file. Export it as a GeoTIFF first.')
    return str(layer.source()).split("|")[0]
