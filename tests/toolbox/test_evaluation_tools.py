"""The tools that measure a method: evaluate, implant, detectionlimit and demoscene."""

import csv

import numpy as np
import pytest

from hypersift.algorithms.numerics.evaluation.implant_trials import DetectionLimit, largest_fill

from ..making import WAVELENGTHS, centre, dip, read, sample, write_library, write_tif
from ..reference import auc_by_pairs
from .helpers import layer_of, point, run

DATA = sample()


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


@pytest.mark.parametrize("method", [0, 3])
def test_each_of_several_materials_has_the_limit_and_curves_that_it_has_alone(tmp_path, scene, out, method):
    faint = sample().image.mean(axis=(0, 1)) + 0.2 * (dip(1200) - 0.6)
    library = write_library(tmp_path / "two.csv", {"Talc": dip(2300), "Sand": faint})

    def limit_of(targets):
        given = {"INPUT": scene, "LIBRARY": library, "TARGETS": targets, "METHOD": method}
        fill = run("detectionlimit", **given, CURVES=out / "c.csv", REPORT=out / "r.html")["MIN_FILL"]
        return fill, list(csv.reader((out / "c.csv").read_text().splitlines()))

    (talc, (_, *of_talc)), (sand, (_, *of_sand)), (both, (titles, *rows)) = map(
        limit_of, ("talc", "sand", "talc; sand")
    )
    assert titles == ["fill", "threshold", "pfa", "pd", "pd_at_rate", "material"]
    assert rows == of_talc + of_sand and {row[-1] for row in of_sand} == {"Sand"}
    assert both == sand > 2 * talc


def test_there_is_no_limit_if_one_material_is_never_found():
    found, never = DetectionLimit(0.1, [], 0), DetectionLimit(None, [], 0)
    assert largest_fill([found, never]) is None and largest_fill([found]) == 0.1


def test_the_demo_scene_separates_the_methods(out):
    run("demoscene", OUTPUT=out / "scene.tif", TRUTH=out / "truth.tif")
    aucs = []
    for tool in ("detect", "strategytwo"):
        run(tool, INPUT=out / "scene.tif", TARGETS="buddingtonite", SCORE=out / "score.tif")
        aucs.append(run("evaluate", SCORES=[str(out / "score.tif")], TRUTH=out / "truth.tif")["AUC"])
    assert 0.6 < aucs[1] < 0.9 < aucs[0] < 1
