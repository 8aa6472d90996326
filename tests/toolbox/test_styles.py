"""How outputs look when Processing loads them."""

from pathlib import Path

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)

from hypersift.algorithms.reports.colours import material_colour
from hypersift.algorithms.toolbox.styles import detections_style

from .helpers import Log, run


@pytest.mark.parametrize(("targets", "is_named"), [("buddingtonite", False), ("buddingtonite; gypsum", True)])
def test_detections_of_several_materials_are_named_on_the_map(out, targets, is_named):
    run("demoscene", OUTPUT=out / "scene.tif")
    path = run("detect", INPUT=out / "scene.tif", TARGETS=targets, DETECTIONS=out / "found.gpkg")["DETECTIONS"]
    layer = QgsVectorLayer(path)
    detections_style(path)(layer)
    assert layer.labelsEnabled() == is_named


def test_outputs_arrive_styled(scene, library, out):
    from processing.gui.Postprocessing import handleAlgorithmResults

    project, context = QgsProject(), QgsProcessingContext()
    context.setProject(project)
    wanted = {"SCORE": "score.tif", "FILL": "fill.tif", "DETECTIONS": "found.gpkg", "LIMIT": "limit.tif"}
    outputs = {name: QgsProcessingOutputLayerDefinition(str(out / file), project) for name, file in wanted.items()}
    tool = QgsApplication.processingRegistry().createAlgorithmById("hypersift:detect")
    results, _ = tool.run({"INPUT": scene, "LIBRARY": library, **outputs}, context, Log())
    handleAlgorithmResults(tool, context, Log())
    layers = {Path(layer.source()).stem: layer for layer in project.mapLayers().values()}
    shader = layers["score"].renderer().shader()
    assert sum(shader.shade(results["THRESHOLD_USED"] + 0.01)[1:4]) > 2 * sum(
        shader.shade(results["THRESHOLD_USED"] - 0.01)[1:4]
    )
    assert layers["fill"].renderer().type() == "singlebandpseudocolor"
    shades = [layers["limit"].renderer().shader().shade(fill) for fill in (0.002, 0.02, 0.2, 1, 2)]
    assert len(set(shades)) == 5 and all(is_drawn for is_drawn, *_ in shades)
    (material,) = layers["found"].renderer().rootRule().children()
    kinds = material.children()
    assert {kind.label(): kind.active() for kind in kinds} == {"confirmed": True, "possible": True, "rejected": False}
    assert kinds[0].symbol().symbolLayer(0).strokeColor().name() == material_colour(material.label())
    assert kinds[0].symbol().symbolLayer(0).properties()["style"] == "no"
