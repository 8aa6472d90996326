"""The Processing models that come with the plugin."""

from pathlib import Path

import pytest
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsRasterLayer,
)

from hypersift.algorithms.version import RESOURCES

from ..making import sample
from .helpers import features_in

DATA = sample()


@pytest.mark.parametrize(
    ("name", "output"),
    [
        ("decompose_srbbh_extract", "extract:Detections"),
        ("implant_detect_evaluate", "evaluate:Comparison"),
        ("map_detect_export", "detect:Report"),
    ],
)
def test_the_example_models_chain_temporary_outputs(scene, library, out, name, output):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(RESOURCES / "models" / f"{name}.model3"))
    assert model.validate() == (True, [])
    outputs = {definition.name(): "TEMPORARY_OUTPUT" for definition in model.destinationParameterDefinitions()}
    result = processing.run(model, {"INPUT": QgsRasterLayer(scene), "LIBRARY": library, **outputs})[output]
    if "extract" in name:
        best = features_in(result)[0] if isinstance(result, str) else next(result.getFeatures())
        assert DATA.truth[best["peak_row"], best["peak_col"]]
    elif "export" in name:
        assert "4 Ore A; Ore B confirmed" in Path(result).read_text(encoding="utf-8")
    else:
        assert Path(result).read_text(encoding="utf-8").count("(AUC ") == 2
