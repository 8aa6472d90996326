"""The tools of the paper's method, and those that describe a scene beside them."""

import json

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingException,
)

import hypersift

from ..making import WAVELENGTHS, centre, read, sample
from ..reference import auc_by_pairs
from .helpers import Log, layer_of, point, run

DATA = sample()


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


def test_every_tool_with_a_strategy_takes_the_count(scene, library, out):
    shared = {"LIBRARY": library, "PENALTY": 1}
    result = run("decompose", INPUT=scene, **shared, SPARSE=out / "sparse.tif")
    assert result["ACTIVE_PIXELS"] == DATA.truth.sum() == read(out / "sparse.tif")[DATA.truth].any(axis=1).sum()
    for number, tool, strategy in (
        (1, "strategyone", hypersift.strategy_one),
        (2, "strategytwo", hypersift.strategy_two),
    ):
        run(tool, INPUT=scene, **shared, SCORE=out / "tool.tif")
        run("survey", SCENES=scene, LIBRARY=library, METHOD=number, OUTPUT=out / tool)
        run("survey", SCENES=scene, **shared, METHOD=number, OUTPUT=out / tool)  # It is not taken for the one before.
        for path in (out / "tool.tif", out / tool / "scene_score.tif"):
            np.testing.assert_allclose(read(path), strategy(DATA.image, DATA.atoms, penalty=1), atol=1e-4)
    assert 0 < run("detectionlimit", INPUT=scene, **shared, METHOD=2)["MIN_FILL"] < 0.1
    with pytest.raises(QgsProcessingException, match="PENALTY is for the two strategies"):
        run("detectionlimit", INPUT=scene, **shared, METHOD=3)
