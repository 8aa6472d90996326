import subprocess

import numpy as np
import pytest
from checkout import ROOT
from headless import program, program_environment
from osgeo import gdal

import hypersift

from ..cases import averaged, given_cases
from ..making import read
from ..reference import auc_by_pairs
from ..shared import LIBRARIES, SCENES, USGS_ZIP, listed, needs_data
from .helpers import Log, run

pytestmark = needs_data
CUPRITE = SCENES / "cuprite"
JAROSITE = {"LIBRARY": CUPRITE / "minerals.csv", "TARGETS": "jarosite"}
CONVOY = {"INPUT": CUPRITE / "convoy.tif", **JAROSITE}


def auc(score, truth=CUPRITE / "convoy_truth.tif"):
    values, targets = read(score), read(truth) > 0
    return auc_by_pairs(values[targets], values[~targets])


@pytest.mark.parametrize("entry", listed(CUPRITE / "expected.json"), ids=str)
def test_the_papers_weights_reach_the_optimum(entry):
    result = run("decompose", **CONVOY, TAU=entry["tau"], LAMBDA=entry["lambda"])
    assert result["OBJECTIVE"] == pytest.approx(entry["objective"], rel=1e-6)
    assert result["ACTIVE_PIXELS"] == entry["active_pixels"]


def test_the_expected_scores(out):
    run("strategytwo", **CONVOY, TAU=0.05, LAMBDA=0.02, SCORE=out / "two.tif")
    np.testing.assert_allclose(read(out / "two.tif"), read(CUPRITE / "expected_strategy_two.tif"), atol=1e-5)
    run("srbbh", **CONVOY, SCORE=out / "srbbh.tif")
    np.testing.assert_allclose(
        read(out / "srbbh.tif")[2:-2, 2:-2], read(CUPRITE / "expected_srbbh_from_scene.tif")[2:-2, 2:-2], atol=1e-6
    )
    assert np.isfinite(read(out / "srbbh.tif")).all()


def test_the_published_solver_stops_early_and_warns():
    log = Log()
    result = run("decompose", log, **CONVOY, TAU=0.05, LAMBDA=0.02, SOLVER=1)
    assert (result["ITERATIONS"], result["ACTIVE_PIXELS"]) == (2, 0) and "No pixel is active" in log.warnings


@pytest.mark.parametrize(
    ("tool", "library"),
    [("strategyone", JAROSITE["LIBRARY"]), ("strategytwo", JAROSITE["LIBRARY"]), ("detect", USGS_ZIP), ("detect", "")],
)
def test_defaults_find_the_convoy(out, tool, library):
    run(tool, **{**CONVOY, "LIBRARY": library}, SCORE=out / "score.tif")
    assert auc(out / "score.tif") >= 0.99


@pytest.mark.parametrize("fill", [0.05, 0.1, 0.3, 0.8])
def test_fill_is_estimated(out, fill):
    run(
        "implant", INPUT=CUPRITE / "scene.hdr", **JAROSITE, FILL=fill, OUTPUT=out / "scene.tif", TRUTH=out / "truth.tif"
    )
    run("detect", INPUT=out / "scene.tif", **JAROSITE, FILL=out / "fill.tif")
    np.testing.assert_array_equal(read(out / "truth.tif"), read(CUPRITE / "convoy_truth.tif"))
    np.testing.assert_allclose(read(out / "fill.tif")[read(out / "truth.tif") > 0], fill, atol=0.01)


def test_usgs_buddingtonite_is_found_with_the_aster_samples(out):
    log = Log()
    run("detect", log, INPUT=CUPRITE / "scene.img", LIBRARY=USGS_ZIP, TARGETS="buddingtonite")
    assert "No buddingtonite confirmed" in log.notes
    run(
        "implant",
        INPUT=CUPRITE / "scene.img",
        LIBRARY=USGS_ZIP,
        TARGETS="buddingtonite",
        FILL=0.3,
        OUTPUT=out / "scene.tif",
    )
    result = run(
        "detect", INPUT=out / "scene.tif", FOLDER=LIBRARIES / "aster", TARGETS="buddingtonite", SCORE=out / "score.tif"
    )
    assert auc(out / "score.tif") >= 0.999
    assert (read(out / "score.tif")[read(CUPRITE / "convoy_truth.tif") > 0] > result["THRESHOLD_USED"]).all()


def test_qgis_process_with_no_display(tmp_path, out):
    for version in ("QGIS3", "QGIS4"):
        profile = tmp_path / "QGIS" / version / "profiles" / "default"
        (profile / "python" / "plugins").mkdir(parents=True)
        (profile / "python" / "plugins" / "hypersift").symlink_to(ROOT)
    environment = {**program_environment(), "XDG_DATA_HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    environment["GDAL_PAM_ENABLED"] = "NO"  # Or QGIS would leave its statistics beside the data.
    process, hysu = program("qgis_process.bin", "qgis_process"), SCENES / "hysu"
    settings = [
        f"INPUT={hysu / 'Full.tif'}",
        f"LIBRARY={hysu / 'field_spectra.txt'}",
        "TARGETS=Red Fabric",
        f"SCORE={out / 's.tif'}",
    ]
    for arguments in (["plugins", "enable", "hypersift"], ["run", "hypersift:strategytwo", "--", *settings]):
        subprocess.run([process, *arguments], env=environment, check=True, capture_output=True)
    assert auc(out / "s.tif", hysu / "truth_red_fabric.tif") >= 0.9
    assert hypersift.open_scene(hysu / "Full.tif").grid.transform == gdal.Open(str(out / "s.tif")).GetGeoTransform()


def test_the_47_cases():
    cases = list(given_cases())
    found = {
        method: np.array([case.auc_pd(case.score(method)) for case in cases])
        for method in ("detect", "mf", "ace", "cem", "sam")
    }
    groups, overall = averaged(cases, found.pop("detect"))
    assert overall[0] >= 0.985 and overall[1] >= 0.82
    for method, values in found.items():
        expected = [case.baselines[method.upper()] for case in cases]
        np.testing.assert_allclose(averaged(cases, values)[1], averaged(cases, expected)[1], atol=1e-3)
        assert all(groups[group][1] > pd for group, (_, pd) in averaged(cases, values)[0].items())
