"""`make demo`: run the real tools through QGIS Processing, and leave rasters, a picture and a project."""

from __future__ import annotations

import argparse
import sys
import textwrap
from pathlib import Path
from typing import Any

import checkout  # noqa: F401 - makes hypersift importable
from demo_picture import draw_overview
from headless import run, start_qgis
from osgeo import gdal
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

from hypersift.algorithms.formats.scenes.readers.scene_file import image_of
from hypersift.algorithms.jobs.demo import ASKED_FOR, tally
from hypersift.algorithms.numerics.evaluation.simulated_scene import TARGET
from hypersift.algorithms.numerics.verification.probability import CONFIRMED
from hypersift.algorithms.toolbox import styles

TOOLS = {"detect": "Detect", "strategyone": "Strategy one", "strategytwo": "Strategy two", "classical": "ACE"}


class VerdictPrinter(QgsProcessingFeedback):
    """This feedback prints the verdicts and the warnings."""

    def pushInfo(self, text: str) -> None:
        if " confirmed" in text or text.startswith("Of "):
            print(*(textwrap.fill(line, 100, subsequent_indent="  ") for line in text.splitlines()), "", sep="\n")

    def pushWarning(self, text: str) -> None:
        print(f"Warning: {text}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for option in ("input", "library", "targets", "out"):
        parser.add_argument(f"--{option}", default="")
    given = parser.parse_args()
    folder = Path(given.out or "demo").absolute()
    start_qgis()
    gdal.SetErrorHandler("CPLQuietErrorHandler")  # QGIS sets off GDAL errors on every raster with no map.
    try:
        search(given.input, given.library, given.targets, folder)
    except QgsProcessingException as error:
        sys.exit(str(error))
    print(f"In {folder}: open demo.qgz in QGIS, report.html in a browser, or overview.png.")


def search(scene: str, library: str, targets: str, folder: Path) -> None:
    def path(name: str) -> str:
        return str(folder / name)

    truth, is_known = "", not (scene or library or targets)
    if not scene:
        scene, truth = path("simulated_scene.tif"), path("simulated_truth.tif")
        run("demoscene", {"OUTPUT": scene, "TRUTH": truth})
    elif scene.lower().endswith((".nc", ".h5", ".he5")):
        scene = run("importproduct", {"PRODUCT": scene, "OUTPUT": path("scene.tif")})["OUTPUT"]
    asked = {"INPUT": scene, "LIBRARY": library, "TARGETS": ASKED_FOR if is_known else targets}
    outputs = {"FILL": path("fill.tif"), "DETECTIONS": path("detections.gpkg"), "REPORT": path("report.html")}
    scores = {label: path(f"{label.lower().replace(' ', '_')}.tif") for label in TOOLS.values()}
    compared = {**asked, "TARGETS": TARGET} if is_known else asked
    unscored = {tool: scores[label] for tool, label in TOOLS.items()}
    if compared == asked:  # One search then serves both.
        outputs["SCORE"] = unscored.pop("detect")
    run("detect", {**asked, **outputs}, VerdictPrinter())
    for tool, score in unscored.items():
        run(tool, {**compared, "WHITEN": tool.startswith("strategy"), "SCORE": score})
    rasters = {label: (score, styles.score_style) for label, score in scores.items()}
    if truth:
        materials = path("materials.tif")
        run(
            "mapmaterials", {"INPUT": scene, "MATERIALS": materials, "REPORT": path("materials.html")}, VerdictPrinter()
        )
        known = {"Simulated truth": (truth, styles.mask_style), "Mineral map": (materials, styles.materials_style)}
        rasters = {**known, **rasters}
    rasters["Simulated scene" if truth else "Scene"] = str(Path(image_of(scene)).absolute()), styles.colour_style
    layers = make_layers(outputs["DETECTIONS"], rasters)
    if is_known:
        compare(layers["Detections"], scores, truth, path("comparison.html"))
    *_, colours = layers.values()
    drawn = [label for label in scores if not truth or label != "Strategy one"]  # Six panels fill the sheet.
    panels = {f"{label}: score" + (f" for {TARGET}" if is_known else ""): layers[label] for label in drawn}
    draw_overview(colours, layers["Detections"], layers.get("Mineral map"), panels, path("overview.png"))
    write_project(layers, path("demo.qgz"))


def compare(detections: QgsVectorLayer, scores: dict[str, str], truth: str, report: str) -> None:
    confirmed = (each for each in detections.getFeatures() if each["status"] == CONFIRMED)
    print(textwrap.fill(tally(confirmed, truth), 100))
    run("evaluate", {"SCORES": list(scores.values()), "TRUTH": truth, "REPORT": report})
    print(f"\nThe scores alone, unchecked:\n{'':14}{'AUC':>6}   pixels found at 1 false alarm in 1,000")
    for label, score in scores.items():
        result = run("evaluate", {"SCORES": [score], "TRUTH": truth})
        print(f"{label:14}{result['AUC']:6.3f}   {result['PD']:.0%}")
    print()


def make_layers(detections: str, rasters: dict[str, tuple[str, Any]]) -> dict[str, Any]:
    """Return the styled layers by name, from the top of the map down. Each raster is a path and its style."""
    layers = {"Detections": QgsVectorLayer(detections, "Detections")}
    styles.detections_style(detections)(layers["Detections"])
    for label, (path, style) in rasters.items():
        layers[label] = QgsRasterLayer(path, label)
        style(path)(layers[label])
    layers["Detections"].setCrs(layers["Detect"].crs())
    return layers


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
