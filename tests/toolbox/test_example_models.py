"""The Processing models that come with the plugin."""

import csv
from pathlib import Path

import pytest
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsRasterLayer,
)

from hypersift.algorithms.version import RESOURCES

from ..making import WAVELENGTHS, sample, write_tif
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
@pytest.mark.parametrize("has_map", [True, False])
def test_the_example_models_chain_temporary_outputs(scene, library, out, name, output, has_map):
    import processing

    scene = scene if has_map else write_tif(out / "bare.tif", DATA.image, WAVELENGTHS, transform=None)
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(RESOURCES / "models" / f"{name}.model3"))
    assert model.validate() == (True, [])
    outputs = {definition.name(): "TEMPORARY_OUTPUT" for definition in model.destinationParameterDefinitions()}
    results = processing.run(model, {"INPUT": QgsRasterLayer(scene), "LIBRARY": library, **outputs})
    result = results[output]
    if "extract" in name:
        best = features_in(result)[0] if isinstance(result, str) else next(result.getFeatures())
        assert DATA.truth[best["peak_row"], best["peak_col"]]
    elif "export" in name:
        assert "4 Ore A; Ore B confirmed" in Path(result).read_text(encoding="utf-8")
        places = Path(results["tofield:Places"])
        assert places.suffix == (".gpx" if has_map else ".csv")
        if not has_map:
            rows = list(csv.DictReader(places.read_text(encoding="utf-8-sig").splitlines()))
            assert len(rows) == 4 and all(DATA.truth[int(row["peak_row"]), int(row["peak_col"])] for row in rows)
    else:
        assert Path(result).read_text(encoding="utf-8").count("(AUC ") == 2
