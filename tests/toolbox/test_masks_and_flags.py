"""MASK, QUALITY and AREA: what they leave out has no result, and no say in any other pixel's."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from headless import start_qgis
from osgeo import gdal
from qgis.core import QgsProcessingException

import hypersift
from hypersift.algorithms.toolbox.tools import TOOLS
from hypersift.command import main

from ..formats.scenes.readers.product_files import CLOUD, cloudy_product
from ..jobs.search.test_verdicts import with_minerals
from ..making import SENSOR_NM, UTM, centre, read, write_tif
from .helpers import Log, box, layer_of, run
from .test_radiance import lit


@pytest.mark.parametrize("name", [tool.ID for tool in TOOLS])
def test_every_tool_that_takes_a_scene_leaves_out_clouds_and_the_mask(name, tmp_path, library):
    definitions = {each.name(): each for each in start_qgis()[1].algorithm(name).parameterDefinitions()}
    scene = next((key for key in ("INPUT", "PRODUCT", "SCENES") if key in definitions), None)
    assert not scene or {"MASK", "QUALITY"} <= definitions.keys()
    rasters = [key for key, each in definitions.items() if each.type() == "rasterDestination"]
    if not (scene and rasters) or name == "implant":
        return
    given = {"LIBRARY": library, "RANGE": "1900-2400 nm"}
    given = {"QUANTITY": 2} if name == "toreflectance" else {key: given[key] for key in given if key in definitions}
    mask = write_tif(tmp_path / "mask.tif", 7 * CLOUD)
    results = []
    for seed, options in enumerate(({}, {}, {"QUALITY": 1, "MASK": mask}, {"QUALITY": 1})):
        outputs = {key: tmp_path / f"{seed}{key}.tif" for key in rasters}
        run(name, **{scene: cloudy_product(tmp_path / str(seed), seed)}, **given, **options, **outputs)
        images = {key: read(path).astype(float) for key, path in outputs.items()}
        for key in images.keys() & {"LIMIT", "CLOUDS"}:  # These two tell a cloud from what is masked.
            assert seed > 1 or (images[key][CLOUD > 0] >= 1).all()
            images[key][CLOUD > 0] = np.nan
        results.append(np.dstack(list(images.values())))
    for other in results[1:3]:
        np.testing.assert_array_equal(results[0], other)
    assert np.isnan(results[0][CLOUD > 0]).any(axis=1).all() and not np.array_equal(results[0], results[3], True)


def test_the_log_and_inspect_tell_of_the_flags_or_that_there_are_none(tmp_path, scene, library, out):
    product, log = cloudy_product(tmp_path / "product"), Log()
    facts = json.loads(Path(run("inspect", INPUT=product, OUTPUT=out / "facts.json")["OUTPUT"]).read_text())
    assert facts["flags"] == [{"kind": "cloud", "source": "QL_QUALITY_CLOUD", "pixels": 320}]
    run("detect", log, INPUT=product, LIBRARY=library, SCORE=out / "a.tif")
    assert any("320" in line and "cloud" in line for line in (log.notes + log.warnings).splitlines())
    run("detect", log := Log(), INPUT=scene, LIBRARY=library, SCORE=out / "b.tif")
    assert "No quality flags were found" in log.notes


def test_a_mask_on_another_grid_and_in_another_crs(tmp_path, scene):
    fine = np.kron(CLOUD[10:, :40], np.ones((3, 3), "u1"))
    part = write_tif(tmp_path / "part.tif", fine, transform=(UTM[0], 10, 0, UTM[3] - 300, 0, -10))
    gdal.Warp(str(tmp_path / "degrees.tif"), part, dstSRS="EPSG:4326")
    for mask in (part, tmp_path / "degrees.tif"):
        with hypersift.open_scene(scene, mask=mask) as opened:
            np.testing.assert_array_equal(np.isnan(opened.to_array()[..., 0]), CLOUD > 0)


@pytest.mark.parametrize(
    ("values", "shift", "cause"), [(CLOUD, 90_000, "lies outside the scene"), (1 + CLOUD, 0, "MASK")]
)
def test_a_mask_that_misses_the_scene_or_leaves_nothing_is_refused(tmp_path, scene, library, out, values, shift, cause):
    mask = write_tif(tmp_path / "mask.tif", values, transform=(UTM[0] + shift, *UTM[1:]))
    with pytest.raises(QgsProcessingException, match=cause):
        run("detect", INPUT=scene, LIBRARY=library, MASK=mask, SCORE=out / "score.tif")
    assert not list(out.iterdir())


@pytest.mark.parametrize("by", ["MASK", "AREA"])
def test_the_atmosphere_is_estimated_without_what_is_left_out(tmp_path, by):
    outside, results = np.indices((64, 64))[1] >= 40, []
    area = layer_of(box(centre(-0.5, -0.5), centre(63.5, 39.5)))
    given = {"MASK": write_tif(tmp_path / "mask.tif", outside.astype("u1")), "AREA": area}
    for number, beside in enumerate((with_minerals(), 0.002 + 0.9 * (SENSOR_NM > 1500) * with_minerals())):
        scene = lit(tmp_path / f"{number}.tif", np.where(outside[..., None], beside, with_minerals()))
        run("toreflectance", INPUT=scene, OUTPUT=tmp_path / f"{number}out.tif", **{by: given[by]})
        results.append(read(tmp_path / f"{number}out.tif")[:, :40])
    assert np.isfinite(results[0]).any()
    np.testing.assert_array_equal(*results)


def test_a_survey_and_the_command_take_both_and_search_again_when_they_change(tmp_path, library, out):
    cloudy_product(tmp_path / "scenes")
    corner = np.zeros_like(CLOUD)
    corner[:5, :5] = 1
    mask = write_tif(tmp_path / "mask.tif", corner)
    command = ["detect", str(tmp_path / "scenes"), "--library", library, "--out", str(out)]
    for options, expected in (([], CLOUD), (["--quality", "1"], 0 * CLOUD), (["--mask", mask], CLOUD | corner)):
        assert main([*command, *options]) == 0
        (score,) = out.glob("*_score.tif")
        np.testing.assert_array_equal(np.isnan(read(score)), expected > 0)
    run("survey", SCENES=tmp_path / "scenes", LIBRARY=library, MASK=mask, QUALITY=1, OUTPUT=out)
    np.testing.assert_array_equal(np.isnan(read(score)), corner > 0)
    statuses = [row["status"] for row in csv.DictReader((out / "summary.csv").read_text().splitlines())]
    assert "failed" not in statuses


@pytest.mark.parametrize("packing", ["", "zip", "gztar"])
def test_a_tool_takes_a_product_as_its_folder_or_archive(tmp_path, out, packing):
    cloudy_product(folder := tmp_path / "product")
    path = shutil.make_archive(tmp_path / "packed", packing, folder) if packing else folder
    run("meanpower", INPUT=path, OUTPUT=out / "power.tif")
    run("importproduct", PRODUCT=path, OUTPUT=out / "cube.tif")
    for image in (read(out / "power.tif"), read(out / "cube.tif")[..., 0]):
        np.testing.assert_array_equal(np.isnan(image), CLOUD > 0)
