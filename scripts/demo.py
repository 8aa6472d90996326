"""`make demo`: run the real tools through QGIS Processing, and leave rasters, a picture and a project."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

from headless import run, start_qgis
from osgeo import gdal
from qgis.core import (
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter

TOOLS = {"detect": "Detect", "strategyone": "Strategy one", "strategytwo": "Strategy two", "classical": "ACE"}
_OTHERS = "jarosite; gypsum; pyrophyllite"  # The scene has no pyrophyllite, but it has look-alikes.
_PANEL, _CAPTION, _GAP = 500, 28, 8


class Telling(QgsProcessingFeedback):
    """Prints the verdicts and the warnings."""

    def pushInfo(self, text: str) -> None:
        if " confirmed" in text or text.startswith("Of "):
            print(text)

    def pushWarning(self, text: str) -> None:
        print(f"Warning: {text}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for option in ("input", "library", "targets", "out"):
        parser.add_argument(f"--{option}", default="")
    given = parser.parse_args()
    folder = Path(given.out or "demo").absolute()
    start_qgis()
    gdal.PushErrorHandler("CPLQuietErrorHandler")  # QGIS sets off GDAL errors on every raster with no map.
    try:
        search(given.input, given.library, given.targets, folder)
    except QgsProcessingException as error:
        sys.exit(str(error))
    print(f"\nIn {folder}: open demo.qgz in QGIS, report.html in a browser, or overview.png.")


def search(scene: str, library: str, targets: str, folder: Path) -> None:
    def path(name: str) -> str:
        return str(folder / name)

    truth = ""
    if not scene:
        scene, truth = path("simulated_scene.tif"), path("simulated_truth.tif")
        targets = targets or ("" if library else "buddingtonite")
        run("demoscene", {"OUTPUT": scene, "TRUTH": truth})
    elif scene.lower().endswith((".nc", ".h5", ".he5")):
        scene = run("importproduct", {"PRODUCT": scene, "OUTPUT": path("scene.tif")})["OUTPUT"]
    shared = {"INPUT": scene, "LIBRARY": library, "TARGETS": targets}
    scores = {label: path(f"{label.lower().replace(' ', '_')}.tif") for label in TOOLS.values()}
    outputs = {
        "SCORE": scores["Detect"],
        "FILL": path("fill.tif"),
        "DETECTIONS": path("detections.gpkg"),
        "REPORT": path("report.html"),
    }
    run("detect", {**shared, **outputs}, Telling())
    materials = path("materials.tif") if truth else ""
    if truth:
        others = {"INPUT": scene, "TARGETS": _OTHERS, "DETECTIONS": path("others.gpkg"), "REPORT": path("others.html")}
        run("detect", others, Telling())
        run("mapmaterials", {"INPUT": scene, "MATERIALS": materials, "REPORT": path("materials.html")}, Telling())
    for tool, label in list(TOOLS.items())[1:]:
        run(tool, {**shared, "WHITEN": tool != "classical", "SCORE": scores[label]})
    if truth and targets.lower() == "buddingtonite":
        run("evaluate", {"SCORES": list(scores.values()), "TRUTH": truth, "REPORT": path("comparison.html")})
        print(f"\n{'':14}{'AUC':>6}   found at 1 false alarm in 1,000 pixels")
        for label, score in scores.items():
            result = run("evaluate", {"SCORES": [score], "TRUTH": truth})
            print(f"{label:14}{result['AUC']:6.3f}   {result['PD']:.0%}")
    layers = make_layers(scene, truth, materials, scores, path("detections.gpkg"))
    draw_overview(layers, path("overview.png"))
    write_project(layers, path("demo.qgz"))


def make_layers(scene: str, truth: str, materials: str, scores: dict[str, str], detections: str) -> dict[str, Any]:
    """From the top of the map down."""
    from hypersift.algorithms.formats.scenes.readers.file import image_of
    from hypersift.algorithms.toolbox import styles

    rasters: list[tuple[str, str, Any]] = [("Simulated truth", truth, styles.mask_style)] * bool(truth)
    rasters += [("Mineral map", materials, styles.materials_style)] * bool(materials)
    rasters += [(label, path, styles.score_style) for label, path in scores.items()]
    rasters += [("Simulated scene" if truth else "Scene", str(Path(image_of(scene)).absolute()), styles.colour_style)]
    layers = {"Detections": QgsVectorLayer(detections, "Detections")}
    styles.detections_style(detections)(layers["Detections"])
    for label, path, style in rasters:
        layers[label] = QgsRasterLayer(path, label)
        style(path)(layers[label])
    layers["Detections"].setCrs(layers["Detect"].crs())
    return layers


def draw_overview(layers: dict[str, Any], path: str) -> None:
    *_, scene = layers.values()
    shown = [scene, *(layers[name] for name in ("Mineral map", *TOOLS.values()) if name in layers)]
    size = QSize(round(1000 * scene.extent().width() / scene.extent().height()), 1000).scaled(
        _PANEL, _PANEL, Qt.AspectRatioMode.KeepAspectRatio
    )
    across, down = max(size.width(), 150) + _GAP, size.height() + _CAPTION
    picture = QImage(3 * across + _GAP, 2 * down + _GAP, QImage.Format.Format_RGB32)
    picture.fill(QColor("white"))
    painter = QPainter(picture)
    for index, layer in enumerate(shown):
        settings = QgsMapSettings()
        settings.setLayers([layer, scene] if layer is not scene else [scene])
        settings.setOutputSize(size)
        settings.setExtent(scene.extent())
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        left, top = _GAP + index % 3 * across, index // 3 * down
        painter.drawText(left, top + _CAPTION - _GAP, layer.name())
        painter.drawImage(left, top + _CAPTION, job.renderedImage())
    painter.end()
    picture.save(path)


def write_project(layers: dict[str, Any], path: str) -> None:
    *_, scene = layers.values()
    project = QgsProject.instance()
    project.setCrs(scene.crs())
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(scene.extent(), scene.crs()))
    for name, layer in layers.items():
        project.addMapLayer(layer, False)
        node = project.layerTreeRoot().addLayer(layer)
        node.setExpanded(False)
        node.setItemVisibilityChecked(layer is scene or name in ("Detections", "Detect"))
    project.write(path)
    project.clear()


if __name__ == "__main__":
    main()
