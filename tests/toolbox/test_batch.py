"""Tools as the batch dialog runs them."""

import pytest
from headless import start_qgis
from qgis.core import QgsProcessingOutputLayerDefinition

from .helpers import Log


@pytest.mark.parametrize(("name", "wanted"), [("detect", "SCORE"), ("mapmaterials", "IRON"), ("unmix", "FRACTIONS")])
def test_blank_optional_outputs_are_neither_written_nor_loaded(name, wanted, scene, library, out, context, monkeypatch):
    from processing.gui.Postprocessing import handleAlgorithmResults

    monkeypatch.chdir(out)
    tool, parameters = start_qgis()[1].algorithm(name).create(), {"INPUT": scene, "LIBRARY": library}
    for each in tool.destinationParameterDefinitions():
        cell = str(out / "wanted.tif") if each.name() == wanted else ""
        is_layer = each.type() != "fileDestination"
        parameters[each.name()] = QgsProcessingOutputLayerDefinition(cell, context.project()) if is_layer else cell
    assert tool.checkParameterValues(parameters, context)[0] and tool.run(parameters, context, Log())[1]
    assert [path.name for path in out.iterdir()] == ["wanted.tif"]
    assert handleAlgorithmResults(tool, context, Log()) and context.project().count() == 1
