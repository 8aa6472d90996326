"""The tools that score a scene and extract detections."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

import hypersift
from hypersift.algorithms.numerics.detectors import methods_of_tool

from ..making import UTM, WAVELENGTHS, centre, dip, read, sample, write_library, write_tif
from .helpers import Log, box, features_in, layer_of, run

DATA = sample()


@pytest.mark.parametrize(
    ("tool", "settings", "function", "arguments"),
    [
        ("detect", {}, "detect", {}),
        ("strategyone", {"WINDOW": 7, "SPARSITY": 4}, "strategy_one", {"window": 7, "sparsity": 4}),
        ("strategytwo", {"TAU": 0.3, "SHARE": 2}, "strategy_two", {"tau": 0.3, "share": 2}),
        (
            "strategytwo",
            {"SOLVER": 1, "NORMALIZE": 1, "TOLERANCE": 1e-3},
            "strategy_two",
            {"published": True, "normalize": True, "tolerance": 1e-3},
        ),
        ("srbbh", {"INNER_WINDOW": 3}, "srbbh", {"inner_window": 3}),
        *(
            ("classical", {"METHOD": index}, "classical", {"method": method.name})
            for index, method in enumerate(methods_of_tool("classical"))
        ),
    ],
)
def test_a_tool_gives_its_array_functions_score_on_the_inputs_grid(
    scene, library, out, tool, settings, function, arguments
):
    log = Log()
    run(tool, log, INPUT=scene, LIBRARY=library, SCORE=out / "score.tif", **settings)
    dataset, expected = (
        gdal.Open(str(out / "score.tif")),
        getattr(hypersift, function)(DATA.image, DATA.atoms, **arguments),
    )
    np.testing.assert_allclose(read(out / "score.tif"), expected, atol=1e-4 * np.ptp(expected))
    assert (dataset.GetGeoTransform(), dataset.GetRasterBand(1).DataType) == (UTM, gdal.GDT_Float32)
    assert dataset.GetMetadataItem("HYPERSIFT_VERSION") == hypersift.__version__
    assert json.loads(dataset.GetMetadataItem("HYPERSIFT_SETTINGS"))["input"] == scene
    assert [path.name for path in out.iterdir()] == ["score.tif"] and log.progress() == 100


def test_detect_ranks_the_targets_and_estimates_their_fill(scene, library, out):
    result = run("detect", INPUT=scene, LIBRARY=library, FILL=out / "fill.tif", DETECTIONS=out / "found.gpkg")
    best = features_in(out / "found.gpkg")[:4]
    assert all(DATA.truth[feature["peak_row"], feature["peak_col"]] for feature in best)
    assert all(feature["area_m2"] == feature.geometry().area() == 900 * feature["pixels"] for feature in best)
    assert [feature["rank"] for feature in best] == [1, 2, 3, 4] and best[-1]["peak_score"] > 3 * result[
        "THRESHOLD_USED"
    ]
    np.testing.assert_allclose(read(out / "fill.tif")[DATA.truth], 0.3, atol=0.03)


def test_limit_has_a_named_band_for_each_material_whatever_else_is_asked_for(tmp_path, scene, out):
    library = write_library(tmp_path / "two.csv", {"Ore": sample().atoms[0], "Slag": dip(1200)})
    given = {"INPUT": scene, "LIBRARY": library, "TARGETS": "ore; slag"}
    path = run("detect", **given, LIMIT=out / "limit.tif")["LIMIT"]
    assert [each.name for each in out.iterdir()] == ["limit.tif"]
    dataset, limits = gdal.Open(path), read(path)
    assert [dataset.GetRasterBand(band).GetDescription() for band in (1, 2)] == ["Ore", "Slag"]
    assert dataset.GetGeoTransform() == UTM and limits.shape == (48, 56, 2)
    assert ((limits > 0) & (limits <= 1) | (limits == 2)).all()
    others = {"SCORE": out / "s.tif", "DETECTIONS": out / "d.gpkg", "REPORT": out / "r.html"}
    np.testing.assert_array_equal(read(run("detect", **given, **others, LIMIT=out / "again.tif")["LIMIT"]), limits)
    with pytest.raises(QgsProcessingException, match="input"):
        run("detect", **given, LIMIT=scene)


def test_the_report_has_a_line_for_each_material_and_draws_no_mere_noise(tmp_path, scene, out):
    library = write_library(tmp_path / "two.csv", {"Ore": sample().atoms[0], "Slag": dip(1200)})
    outputs = {"DETECTIONS": out / "d.gpkg", "REPORT": out / "r.html"}
    run("detect", INPUT=scene, LIBRARY=library, TARGETS="ore; slag", FALSE_ALARM_RATE=0.02, **outputs)
    page = (out / "r.html").read_text(encoding="utf-8")
    first, second, *_ = page.split('<p class="lead">')[1].split("</p>")[0].split("<br>")
    assert "Ore" in first and "Slag" in second and "<th>Probability</th>" in page
    assert any(each["best_match"] == "background" for each in features_in(out / "d.gpkg"))
    assert "rejected. Best match: background" not in page


def test_a_scene_with_no_target_says_so(tmp_path, library):
    log = Log()
    result = run("detect", log, INPUT=write_tif(tmp_path / "a.tif", sample(fill=0).image, WAVELENGTHS), LIBRARY=library)
    assert result["COUNT"] <= 5 and result["CONFIRMED"] == 0
    assert "No Ore A; Ore B confirmed" in log.notes and "ruled out above" in log.notes


def test_names_and_paths_stay_text(tmp_path):
    folder = tmp_path / "é 岩"
    folder.mkdir()
    scene, library = (
        write_tif(folder / "a&b.tif", DATA.image, WAVELENGTHS),
        write_library(folder / "鉱.csv", {"<b>=1+1 é": dip(2200)}),
    )
    run("detect", INPUT=scene, LIBRARY=library, REPORT=folder / "報告.html", DETECTIONS=folder / "é.shp")
    page = (folder / "報告.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;=1+1 é" in page and "<b>" not in page and "a&amp;b.tif" in page
    assert page.count("<svg") == 5 and "http" not in page
    assert features_in(folder / "é.shp") and (folder / "é.prj").exists()


def test_area_equals_cropping(scene, library, tmp_path, out):
    area = layer_of(box(centre(4.6, 5.6), centre(40.4, 50.4)))
    run("classical", INPUT=scene, LIBRARY=library, AREA=area, SCORE=out / "score.tif")
    found = read(out / "score.tif")
    np.testing.assert_allclose(found[5:41, 6:51], hypersift.classical(DATA.image[5:41, 6:51], DATA.atoms), atol=1e-4)
    assert np.isfinite(found).sum() == 36 * 45


def test_extract_with_a_threshold_and_a_least_size(tmp_path, out):
    score = np.zeros((8, 9), "f4")
    score[1, 1], score[2, 2], score[2, 3], score[6, 6], score[0, 8] = 2, 5, 2, 9, np.nan
    result = run(
        "extract",
        SCORE=write_tif(tmp_path / "s.tif", score),
        THRESHOLD=0,
        MIN_PIXELS=2,
        DETECTIONS=out / "d.geojson",
        MASK=out / "m.tif",
    )
    (found,) = features_in(out / "d.geojson")
    assert (result["COUNT"], result["THRESHOLD_USED"]) == (1, 0)
    assert found.attributes()[:9] == [1, 3, 2700, 5, 3, 2, 2, *centre(2, 2)] and found.geometry().isGeosValid()
    np.testing.assert_array_equal(read(out / "m.tif"), np.where(np.isnan(score), 255, (score > 0) & (score < 9)))
