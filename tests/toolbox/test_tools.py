import csv
import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

import hypersift
from hypersift.algorithms.numerics.detectors import methods_of_tool
from hypersift.algorithms.toolbox.styles import detections_style
from hypersift.algorithms.version import RESOURCES

from ..making import UTM, WAVELENGTHS, centre, dip, read, sample, write_envi, write_library, write_tif
from ..reference import auc_by_pairs
from .helpers import Log, box, features_in, layer_of, point, run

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


def test_decompose_adds_up_and_feeds_srbbh_to_give_strategy_one(scene, library, out):
    shared = {"INPUT": scene, "LIBRARY": library, "BANDS": "3-40"}
    parts = {name: out / f"{name}.tif" for name in ("BACKGROUND", "SPARSE", "NOISE", "COEFFICIENTS")}
    result = run("decompose", **shared, SHARE=10, **parts)
    background, sparse, noise, coefficients = map(read, parts.values())
    np.testing.assert_allclose(background + sparse + noise, DATA.image[..., 2:40], atol=1e-6)
    np.testing.assert_allclose(sparse, coefficients @ DATA.atoms[:, 2:40], atol=1e-6)
    np.testing.assert_allclose(hypersift.open_scene(parts["BACKGROUND"]).wavelengths.centres, WAVELENGTHS[2:40])
    assert result["ACTIVE_PIXELS"] == coefficients.any(axis=2).sum() and result["GAP"] <= 1e-6
    run("srbbh", **shared, BACKGROUND=parts["BACKGROUND"], SCORE=out / "chained.tif")
    run("strategyone", **shared, SCORE=out / "one.tif")
    assert np.isclose(read(out / "chained.tif"), read(out / "one.tif"), atol=1e-4).mean() > 0.99


def test_detect_ranks_the_targets_and_estimates_their_fill(scene, library, out):
    result = run("detect", INPUT=scene, LIBRARY=library, FILL=out / "fill.tif", DETECTIONS=out / "found.gpkg")
    best = features_in(out / "found.gpkg")[:4]
    assert all(DATA.truth[feature["peak_row"], feature["peak_col"]] for feature in best)
    assert all(feature["area_m2"] == feature.geometry().area() == 900 * feature["pixels"] for feature in best)
    assert [feature["rank"] for feature in best] == [1, 2, 3, 4] and best[-1]["peak_score"] > 3 * result[
        "THRESHOLD_USED"
    ]
    np.testing.assert_allclose(read(out / "fill.tif")[DATA.truth], 0.3, atol=0.03)


def test_a_scene_with_no_target_says_so(tmp_path, library):
    log = Log()
    result = run("detect", log, INPUT=write_tif(tmp_path / "a.tif", sample(fill=0).image, WAVELENGTHS), LIBRARY=library)
    assert result["COUNT"] <= 5 and result["CONFIRMED"] == 0
    assert "No Ore A; Ore B confirmed" in log.notes and "would have been confirmed from a fill of" in log.notes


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


def test_a_partial_library_uses_the_shared_bands_and_leaves_out_costly_spectra(scene, tmp_path, out):
    spectra = {
        "Ore wide": np.where(WAVELENGTHS > 600, dip(2200), np.nan),
        "Ore narrow": np.where(WAVELENGTHS > 1500, dip(2210), np.nan),
    }
    log = Log()
    run(
        "classical",
        log,
        INPUT=scene,
        LIBRARY=write_library(tmp_path / "a.csv", spectra),
        TARGETS="ore",
        SCORE=out / "score.tif",
    )
    assert "covers 37 of the scene's 41 bands" in log.notes and "Ore narrow" in log.warnings
    np.testing.assert_allclose(
        read(out / "score.tif"), hypersift.classical(DATA.image[..., 4:], dip(2200)[4:]), atol=1e-4
    )


def test_a_scene_without_wavelengths_takes_samples_or_one_value_a_band(tmp_path, library, out):
    scene = write_envi(tmp_path / "a.img", DATA.image, bbl=[0] + [1] * 40)
    run("classical", INPUT=tmp_path / "a.hdr", LIBRARY=library, SCORE=out / "a.tif")
    np.testing.assert_allclose(
        read(out / "a.tif"), hypersift.classical(DATA.image[..., 1:], DATA.atoms[:, 1:]), atol=1e-4
    )
    run("classical", INPUT=scene, SAMPLES=layer_of(point(30.5, -20.5)), SCORE=out / "b.tif")
    assert read(out / "b.tif")[20, 30] == pytest.approx(1)


@pytest.mark.parametrize(
    ("factor", "warning"), [(np.exp(-WAVELENGTHS / 500) * 4, "shape of radiance"), (0.01, "different scales"), (1, "")]
)
def test_a_mismatch_of_scene_and_target_is_warned_of(tmp_path, library, factor, warning):
    log = Log()
    run("detect", log, INPUT=write_tif(tmp_path / "a.tif", DATA.image * factor, WAVELENGTHS), LIBRARY=library)
    assert warning in log.warnings and bool(warning) == bool(log.warnings)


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


def test_evaluate_with_a_guard_and_several_scores(tmp_path, truth, out):
    scores = np.round(np.random.default_rng(0).normal(size=(2, 48, 56)) + DATA.truth, 1).astype("f4")
    paths = [write_tif(tmp_path / f"s{index}.tif", score) for index, score in enumerate(scores)]
    result = run(
        "evaluate",
        SCORES=paths,
        TRUTH=truth,
        GUARD=2,
        FALSE_ALARM_RATE=0.1,
        CURVES=out / "c.csv",
        REPORT=out / "r.html",
    )
    far = np.abs(np.indices((48, 56))[..., None] - np.argwhere(DATA.truth).T[:, None, None]).max(axis=0).min(axis=2) > 2
    assert result["AUC"] == pytest.approx(auc_by_pairs(scores[0][DATA.truth], scores[0][far]))
    assert result["PD"] == (scores[0][DATA.truth] > np.sort(scores[0][far])[-1 - far.sum() // 10]).mean()
    assert {row["score"] for row in csv.DictReader((out / "c.csv").read_text().splitlines())} == {"s0", "s1"}


def test_implant_replaces_the_convoy_or_the_features(scene, library, out):
    for locations, pixels in ((None, 126), (layer_of(point(*centre(3, 4))), 1)):
        run(
            "implant",
            INPUT=scene,
            LIBRARY=library,
            FILL=0.25,
            LOCATIONS=locations,
            OUTPUT=out / "a.tif",
            TRUTH=out / "t.tif",
        )
        where = read(out / "t.tif")[..., None]
        assert where.sum() == pixels
        np.testing.assert_allclose(
            read(out / "a.tif"), DATA.image + 0.25 * where * (DATA.atoms.mean(axis=0) - DATA.image), atol=1e-6
        )


@pytest.mark.parametrize("method", [0, 3])
def test_twice_the_detection_limit_is_found_and_a_quarter_is_not(tmp_path, library, out, method):
    clean, where = sample(80, 80, fill=0).image, np.zeros((80, 80, 1))
    where[7::13, 5::13] = 1
    limit = run(
        "detectionlimit",
        INPUT=write_tif(tmp_path / "a.tif", clean, WAVELENGTHS),
        LIBRARY=library,
        METHOD=method,
        CURVES=out / "c.csv",
        REPORT=out / "r.html",
    )["MIN_FILL"]
    found = []
    for fill in (2 * limit, limit / 4):
        scene = write_tif(tmp_path / "b.tif", clean + fill * where * (DATA.atoms.mean(axis=0) - clean), WAVELENGTHS)
        run("classical" if method else "detect", INPUT=scene, LIBRARY=library, SCORE=out / "s.tif")
        found.append(
            (read(out / "s.tif")[where[..., 0] > 0] > run("extract", SCORE=out / "s.tif")["THRESHOLD_USED"]).mean()
        )
    assert found[0] >= 0.95 and found[1] < 0.3


def test_rpca_meanpower_spectra_and_inspect(scene, library, truth, out):
    run("rpca", INPUT=scene, SPARSE=out / "sparse.tif", SCORE=out / "score.tif")
    np.testing.assert_allclose(read(out / "score.tif"), np.linalg.norm(read(out / "sparse.tif"), axis=2), atol=1e-6)
    assert auc_by_pairs(read(out / "score.tif")[DATA.truth], read(out / "score.tif")[~DATA.truth]) > 0.99
    run("meanpower", INPUT=scene, OUTPUT=out / "power.tif")
    np.testing.assert_allclose(read(out / "power.tif"), 10 * np.log10((DATA.image**2).mean(axis=2)), atol=1e-4)
    assert (
        run("spectra", LIBRARY=library, SAMPLES=layer_of(point(*centre(2, 3))), INPUT=scene, OUTPUT=out / "s.csv")[
            "COUNT"
        ]
        == 3
    )
    np.testing.assert_allclose(
        np.loadtxt(out / "s.csv", delimiter=",", skiprows=1).T, [WAVELENGTHS, *DATA.atoms, DATA.image[2, 3]]
    )
    run("inspect", INPUT=truth, OUTPUT=out / "facts.json")
    facts = json.loads((out / "facts.json").read_text())
    assert (facts["width"], facts["bands"], facts["wavelengths_nm"]) == (56, 1, None) and "unfit" in " ".join(
        facts["notes"]
    )


def test_the_demo_scene_separates_the_methods(out):
    run("demoscene", OUTPUT=out / "scene.tif", TRUTH=out / "truth.tif")
    aucs = []
    for tool in ("detect", "strategytwo"):
        run(tool, INPUT=out / "scene.tif", TARGETS="buddingtonite", SCORE=out / "score.tif")
        aucs.append(run("evaluate", SCORES=[str(out / "score.tif")], TRUTH=out / "truth.tif")["AUC"])
    assert 0.6 < aucs[1] < 0.9 < aucs[0] < 1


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
    wanted = {"SCORE": "score.tif", "FILL": "fill.tif", "DETECTIONS": "found.gpkg"}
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
    kinds = layers["found"].renderer().categories()
    assert {kind.value(): kind.renderState() for kind in kinds} == {
        "confirmed": True,
        "possible": True,
        "rejected": False,
    }
    assert kinds[0].symbol().symbolLayer(0).properties()["style"] == "no"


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


def test_whiten_is_off_unless_given_and_ticked_in_a_new_dialog(scene, library, out):
    for name in ("decompose", "strategyone", "strategytwo", "survey", "detectionlimit"):
        definition = (
            QgsApplication.processingRegistry().algorithmById(f"hypersift:{name}").parameterDefinition("WHITEN")
        )
        assert (definition.defaultValue(), definition.defaultValueForGui()) == (False, True)
    run("strategytwo", INPUT=scene, LIBRARY=library, WHITEN=True, SCORE=out / "tool.tif")
    run("survey", SCENES=scene, LIBRARY=library, METHOD=2, OUTPUT=out)
    np.testing.assert_allclose(read(out / "scene_score.tif"), hypersift.strategy_two(DATA.image, DATA.atoms), atol=1e-5)
    run("survey", SCENES=scene, LIBRARY=library, METHOD=2, WHITEN=True, OUTPUT=out)
    for path in ("tool.tif", "scene_score.tif"):
        np.testing.assert_allclose(
            read(out / path), hypersift.strategy_two(DATA.image, DATA.atoms, whiten=True), atol=1e-4
        )
    log = Log()
    assert run("detectionlimit", log, INPUT=scene, LIBRARY=library, METHOD=6, WHITEN=True) and "WHITEN" in log.warnings
