"""Troubled scenes in the tools: what is mended, what is said of it, and how it is turned off."""

import json
from functools import cache

import numpy as np
import pytest
from osgeo import gdal

import hypersift
from hypersift.command import main

from .. import ground as real_ground
from .. import troubles as t
from ..benchmarks.repair import real_scenes
from ..landscapes import ground, mean_of
from ..making import ROTATED, SENSOR_NM, read, write_envi, write_tif
from ..shared import needs_data
from .helpers import Log, run

LONE = 40, 8


@cache
def clay():
    image = ground("kaolinite", "soil", "sand", "alunite", noise=0.0005)
    image[LONE] += 0.5 * (0.8 * mean_of("talc") - image[LONE])
    return image


def troubled(folder, *troubles, **options):
    return write_tif(folder / "troubled.tif", *t.with_troubles(clay(), SENSOR_NM, *troubles), **options)


def settings_in(path):
    return json.loads(gdal.Open(str(path)).GetMetadataItem("HYPERSIFT_SETTINGS"))


@pytest.mark.parametrize("trouble", [t.noise(30), t.stripes(0.03), t.shift(9)], ids=["noise", "stripes", "shift"])
def test_a_search_finds_in_a_troubled_scene_what_it_does_in_the_sound_one(tmp_path, trouble):
    expected = real_ground.confirmed_pixels(hypersift.search(troubled(tmp_path), "kaolinite"))
    record = hypersift.search(troubled(tmp_path, trouble), "kaolinite; talc")
    assert (real_ground.confirmed_pixels(record, "Kaolinite") == expected).mean() > 0.9 and expected.mean() > 0.2
    assert [each.id for each in record.confirmed if each.target == "Talc"] == ["Talc@40,8"]


def test_the_log_the_report_and_the_metadata_say_what_was_done_and_repair_turns_it_off(tmp_path, out):
    given = {"INPUT": troubled(tmp_path, t.stripes(0.02)), "TARGETS": "talc", "SCORE": out / "score.tif"}
    run("detect", log := Log(), **given, REPORT=out / "report.html")
    assert "stripes of 2." in log.notes and "stripes" not in log.warnings
    assert "divided out" in (out / "report.html").read_text() and "stripes" in settings_in(given["SCORE"])["repairs"][0]
    mended = read(given["SCORE"])
    run("detect", log := Log(), **given, REPAIR=1)
    assert "stripes" in log.warnings and "repairs" not in settings_in(given["SCORE"])
    assert not np.allclose(read(given["SCORE"]), mended)


def test_the_classical_detectors_take_the_scene_as_it_is(tmp_path):
    record = hypersift.search(troubled(tmp_path, t.stripes(0.02)), "talc", method="ace")
    image = read(tmp_path / "troubled.tif")
    np.testing.assert_allclose(record.score(), hypersift.classical(image, record.targets[0].atoms, "ace"), atol=1e-3)


def test_the_array_function_mends_as_a_search_does(tmp_path):
    record = hypersift.search(troubled(tmp_path, t.stripes(0.02)), "kaolinite")
    score = hypersift.detect(read(tmp_path / "troubled.tif"), record.targets[0].atoms, wavelengths_nm=SENSOR_NM)
    np.testing.assert_allclose(score, record.score(), atol=0.1)


def test_an_absorption_is_placed_by_the_true_wavelengths(tmp_path, out):
    positions = []
    for troubles, repair in (([], 0), ([t.shift(8)], 0), ([t.shift(8)], 1)):
        scene = troubled(tmp_path, *troubles)
        run("absorption", INPUT=scene, RANGE="2120-2270", POSITION=out / "at.tif", REPAIR=repair)
        positions.append(read(out / "at.tif"))
    errors = [np.nanmedian(each - positions[0]) for each in positions[1:]]
    assert errors == pytest.approx([0, 8], abs=1.5)


def test_we_are_blind_under_clouds_and_a_shadow_is_no_lake(tmp_path):
    record = hypersift.search(troubled(tmp_path, t.clouds(0.15)), "water; calcite")
    hidden = np.isnan(record.score())
    assert 0.15 < hidden.mean() < 0.35 and (record.limits()[hidden] > 1).all() and not record.confirmed
    assert f"hide {hidden.mean():.0%} of the scene" in record.verdict


def test_the_mended_cube_keeps_its_map_and_needs_no_more_mending(tmp_path, out):
    scene = troubled(tmp_path, t.clouds(0.1), t.stripes(0.02), t.shift(6), transform=ROTATED)
    files = {"OUTPUT": out / "mended.tif", "CLOUDS": out / "clouds.tif", "REPORT": out / "report.html"}
    run("repair", INPUT=scene, **files)
    clouds, cube = read(files["CLOUDS"]), hypersift.open_scene(files["OUTPUT"])
    assert set(np.unique(clouds)) == {0, 1, 2} and np.array_equal(np.isnan(cube.to_array()[..., 0]), clouds > 0)
    assert cube.grid.transform == ROTATED and abs(cube.wavelengths.centres - SENSOR_NM).max() < 1.5
    np.testing.assert_array_equal(cube.to_array(), hypersift.open_scene(scene, repair=True).to_array())
    for path, troubles in ((scene, ["clouds", "stripes", "wavelengths off"]), (files["OUTPUT"], [])):
        run("inspect", INPUT=path, OUTPUT=out / "facts.json")
        assert json.loads((out / "facts.json").read_text())["health"]["troubles"] == troubles
    assert "Before" in files["REPORT"].read_text()


def test_a_sound_scene_is_written_as_it_is(tmp_path, out):
    run("repair", INPUT=troubled(tmp_path), OUTPUT=out / "mended.tif")
    np.testing.assert_array_equal(read(out / "mended.tif"), clay())


@pytest.mark.parametrize("degrees", [30, 88])
def test_stripes_go_along_the_sensors_columns_in_a_swath_on_a_map(tmp_path, degrees):
    clean = np.tile(clay(), (3, 1, 1))
    lines, samples = np.indices(clean.shape[:2]) * 3e-4
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    places = np.dstack([10 + cosine * samples + sine * lines, 1 + sine * samples - cosine * lines])
    images = {"clean": clean, "striped": t.with_troubles(clean, SENSOR_NM, t.stripes(0.02))[0]}
    for name, image in images.items():
        write_envi(tmp_path / f"{name}_rfl.img", image, "bil", wavelength=SENSOR_NM)
        write_envi(tmp_path / f"{name}_loc.img", places, "bil", band_names=["Longitude", "Latitude"])
    truth, before = (hypersift.open_scene(tmp_path / f"{name}_rfl.img").to_array() for name in images)
    after = hypersift.open_scene(tmp_path / "striped_rfl.img", repair=True)
    assert after.grid.swath and np.nanstd(after.to_array() - truth) < np.nanstd(before - truth) / 3


def test_a_survey_repairs_unless_it_is_told_not_to_and_then_searches_again(tmp_path, out):
    scene = troubled(tmp_path, t.stripes(0.02))
    for flags, is_repaired in (([], True), (["--repair", "never"], False)):
        assert main(["detect", scene, "--targets", "talc", "--out", str(out), *flags]) == 0
        assert ("repairs" in settings_in(out / "troubled_score.tif")) == is_repaired


def test_an_unknown_repair_is_refused(scene):
    with pytest.raises(hypersift.HyperSiftError, match='"auto".*"never"'):
        hypersift.open_scene(scene, repair="sometimes")


@needs_data
def test_troubled_real_ground_keeps_what_it_has_and_gains_nothing():
    scores = [real_ground.f1(each, real_ground.answer(each)) for each in real_ground.questions("troubled present")]
    assert min(scores) > 0.7 and np.mean(scores) >= 0.8
    assert [each for each in real_ground.questions("troubled absent") if real_ground.answer(each).confirmed] == []


@needs_data
def test_no_real_scene_is_given_a_shift_stripes_or_clouds(out):
    for path in real_scenes():
        run("inspect", INPUT=path, OUTPUT=out / "facts.json")
        assert set(json.loads((out / "facts.json").read_text())["health"]["troubles"]) <= {"noise"}, path
