"""Statuses and verdicts: on a scene made of built-in spectra, and on the real ones."""

from functools import cache

import numpy as np
import pytest
from osgeo import gdal, osr
from scipy.ndimage import gaussian_filter

import hypersift
from tests.cases import averaged

from ... import naming
from ...cases import crop_cases, many_picks_cases
from ...making import SENSOR_NM, centre, measured, read, rows_of, write_library, write_tif
from ...shared import needs_data

PLACES = {"Jarosite": [(10, 10), (30, 50)], "Alunite": [(50, 12), (12, 44), (40, 30)]}


def mean_of(material):
    library = hypersift.read_library()
    whole = [
        each.name for each in library.select(material) if np.isfinite(each.reflectance[each.wavelengths < 900]).any()
    ]
    return np.mean(list(map(measured, whole)), axis=0)


def ground(*materials, seed=0):
    random = np.random.default_rng(seed)
    shares = np.exp(10 * gaussian_filter(random.standard_normal((64, 64, len(materials))), (3, 3, 0)))
    image = shares / shares.sum(axis=2, keepdims=True) @ np.array(list(map(mean_of, materials)))
    return (0.8 * image + random.normal(0, 0.002, image.shape)).astype(np.float32)


@cache
def with_minerals():
    image = ground("soil", "green vegetation", "dry vegetation", "sand")
    for material, places in PLACES.items():
        for place in places:
            image[place] += 0.3 * (0.8 * mean_of(material) - image[place])
    return image


@pytest.fixture
def image():
    return with_minerals()


@pytest.fixture
def scene(tmp_path, image):
    return write_tif(tmp_path / "scene.tif", image, SENSOR_NM)


def peaks(detections):
    return {(each.region.peak_row, each.region.peak_column) for each in detections}


def test_several_materials_are_searched_for_apart_and_each_place_is_confirmed_as_its_own(scene, out):
    files = {"score": out / "score.tif", "scores": out / "scores.tif", "detections": out / "found.gpkg"}
    record = hypersift.search(scene, "jarosite; alunite; talc", **files)
    for material, places in PLACES.items():
        assert peaks(each for each in record.confirmed if each.target == material) == set(places)
    assert all(each.region.pixels == 1 and 0.15 < each.fill < 0.35 for each in record.confirmed)
    assert "2 jarosite confirmed" in record.verdict and "No talc confirmed" in record.verdict
    dataset = gdal.Open(str(files["scores"]))
    assert [dataset.GetRasterBand(band).GetDescription() for band in (1, 2, 3)] == ["Jarosite", "Alunite", "Talc"]
    np.testing.assert_array_equal(read(files["scores"]).max(axis=2), read(files["score"]))
    utm = osr.SpatialReference(dataset.GetProjection())
    degrees = utm.CloneGeogCS()
    degrees.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    for row in rows_of(files["detections"]):
        expected = osr.CoordinateTransformation(utm, degrees).TransformPoint(*centre(row["peak_row"], row["peak_col"]))
        assert (row["longitude"], row["latitude"]) == pytest.approx(expected[:2], abs=1e-7)


@pytest.mark.parametrize("method", ["detect", "ace", "strategytwo"])
def test_a_look_alike_is_rejected_and_named(scene, method):
    record = hypersift.search(scene, "pyrophyllite", method=method)
    on_alunite = [each for each in record.detections if peaks([each]) < set(PLACES["Alunite"])]
    assert on_alunite and {(each.status, each.best_match) for each in on_alunite} == {("rejected", "Alunite")}
    assert not record.confirmed and "better explained by alunite" in record.verdict


def test_the_least_fill_that_the_verdict_promises_is_found(tmp_path, scene, image):
    least = hypersift.search(scene, "talc").findings[0].least_fill
    places, counts = [(5 + 6 * index, 58) for index in range(9)], []
    for fill in (least, least / 5):
        mixed = image.copy()
        for place in places:
            mixed[place] += fill * (0.8 * mean_of("talc") - mixed[place])
        counts.append(len(hypersift.search(write_tif(tmp_path / f"{fill}.tif", mixed, SENSOR_NM), "talc").confirmed))
    assert counts[0] >= 7 and counts[1] <= 2


def test_a_mineral_that_is_the_background_is_confirmed_as_widespread(tmp_path):
    scene = write_tif(tmp_path / "clay.tif", ground("kaolinite", "soil", "sand"), SENSOR_NM)
    record = hypersift.search(scene, "kaolinite; calcite")
    assert {each.target for each in record.confirmed} == {"Kaolinite"} and "widespread" in record.verdict
    assert np.isnan(max(record.confirmed, key=lambda each: each.region.pixels).fill)


def test_the_evidence_for_a_dark_target_is_never_upside_down(tmp_path):
    image = ground("soil", "green vegetation", "dry vegetation", "sand")
    image[20, 20] = 0.2 * image[20, 20] - 0.01
    record = hypersift.search(write_tif(tmp_path / "pond.tif", image, SENSOR_NM), "water")
    assert all(np.nanmean(spectrum) > 0 for spectrum in record.evidence("Water", 20, 20).values())


def test_another_reference_names_its_own_materials(tmp_path, scene):
    reference = write_library(tmp_path / "site.csv", {"Cap rock": mean_of("alunite")}, SENSOR_NM)
    record = hypersift.search(scene, "pyrophyllite", reference=reference)
    assert {each.best_match for each in record.detections if peaks([each]) < set(PLACES["Alunite"])} == {"Cap rock"}


def test_without_wavelengths_the_verdict_says_what_was_not_checked(tmp_path, image):
    library = write_library(tmp_path / "own.csv", {"Ore": mean_of("jarosite")}, SENSOR_NM)
    record = naming.searched(write_tif(tmp_path / "bare.tif", image), "", library=library)
    assert peaks(record.confirmed) == set(PLACES["Jarosite"]) and "no wavelengths" in record.verdict


@needs_data
@pytest.mark.parametrize("together", [True, False])
def test_the_naming_scenes(together):
    precision, recall, quiet, size = naming.figures(naming.given_scenes(), together)
    assert precision >= 0.93 and recall >= 0.85 and quiet >= 0.93 and size <= 1.5


@needs_data
def test_cuprite_has_its_clays_and_no_carbonates():
    records = [
        naming.searched("scenes/cuprite/scene.img", name) for name in ("alunite", "kaolinite", "montmorillonite")
    ]
    assert all(record.confirmed for record in records) and np.mean(list(map(naming.cuprite_auc, records))) >= 0.8
    for name in ("calcite", "dolomite", "talc", "epidote"):
        assert not naming.searched("scenes/cuprite/scene.img", name).confirmed


@needs_data
def test_real_panels_and_the_convoy_are_confirmed():
    assert all(found == [name] for name, found in naming.hysu_panels())
    assert len(naming.searched("scenes/cuprite/convoy.tif", "jarosite").confirmed) == 7


@needs_data
def test_many_picks_and_picked_covers_lose_to_no_classical_detector():
    cases = list(many_picks_cases())
    groups, _ = averaged(cases, [[case.auc_pd(case.score(name))[1] for name in ("detect", "ace")] for case in cases])
    assert all(ours >= ace - 0.03 for ours, ace in groups.values())
    aucs = [[case.auc_pd(case.score(name))[0] for name in ("detect", "sam", "ace")] for case in crop_cases(draws=1)]
    ours, *others = np.mean(aucs, axis=0)
    assert ours >= max(others) - 0.02
