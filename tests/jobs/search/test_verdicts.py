"""Statuses and verdicts: on a scene made of built-in spectra, and on the real ones."""

import numpy as np
import pytest
from osgeo import gdal, osr

import hypersift
from hypersift import Material
from hypersift.algorithms.numerics.detectors.detect.contrast import Contrast
from tests.cases import averaged

from ... import ground as real_ground
from ... import naming
from ...cases import crop_cases, many_picks_cases
from ...landscapes import PLACES, ground, mean_of, with_minerals
from ...making import SENSOR_NM, centre, measured, read, rows_of, write_library, write_tif
from ...shared import needs_data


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
    assert max(record.confirmed, key=lambda each: each.region.pixels).fill > 0.85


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


def own(material, title="mean"):
    """Return a spectrum as a user would measure it, which is no sample of the library's."""
    return hypersift.Spectrum(title, SENSOR_NM, mean_of(material) * np.linspace(0.95, 1.05, len(SENSOR_NM)))


def outcomes(record, target):
    return [
        (each.region.peak_row, each.region.peak_column, each.status)
        for each in record.detections
        if each.target == target
    ]


def test_two_materials_whose_spectra_share_a_title_stay_apart(scene):
    record = hypersift.search(scene, [Material("Site 1", [own("alunite")]), Material("Site 2", [own("pyrophyllite")])])
    assert {each.target for each in record.confirmed} == {"Site 1"} and peaks(record.confirmed) == set(
        PLACES["Alunite"]
    )
    assert any('"Site 1" has the spectrum of alunite' in line for line in record.log)


def test_a_copy_in_the_library_under_another_title_is_no_rival(tmp_path, scene):
    spectra = dict.fromkeys(("Ore", "Ore again"), 0.5 * (mean_of("jarosite") + 0.4 + 0.2 * np.sin(SENSOR_NM / 45)))
    image = ground("soil", "dry vegetation", "sand")
    image[20, 20] = spectra["Ore"]
    library = write_library(tmp_path / "own.csv", spectra, SENSOR_NM)
    record = hypersift.search(write_tif(tmp_path / "ore.tif", image, SENSOR_NM), "Ore again", library=library)
    assert peaks(record.confirmed) == {(20, 20)}


def test_a_title_that_is_no_minerals_changes_no_verdict(tmp_path, scene):
    records = [
        hypersift.search(
            scene, library=write_library(tmp_path / "own.csv", {title: own("jarosite").reflectance}, SENSOR_NM)
        )
        for title in ("Soil saline", "Crust saline")
    ]
    soil, crust = ([each.probability for each in record.detections] for record in records)
    assert soil == crust and peaks(records[0].confirmed) == set(PLACES["Jarosite"])


def test_the_array_function_gives_the_score_of_a_search_for_a_widespread_mineral(tmp_path):
    image = ground("kaolinite", "soil", "sand")
    record = hypersift.search(write_tif(tmp_path / "clay.tif", image, SENSOR_NM), "kaolinite")
    atoms = record.targets[0].atoms
    np.testing.assert_allclose(hypersift.detect(image, atoms, wavelengths_nm=SENSOR_NM), record.score(), atol=0.05)
    np.testing.assert_allclose(hypersift.detect(image, atoms, SENSOR_NM), record.score(), atol=0.05)
    assert (record.score() > record.threshold).mean() > 0.2 > (hypersift.detect(image, atoms) > record.threshold).mean()


def test_one_targets_answer_does_not_depend_on_the_others(tmp_path):
    image = ground("kaolinite", "soil", "sand")
    image[[10, 30, 50], [40, 8, 22]] += 0.4 * (0.8 * mean_of("dolomite") - image[[10, 30, 50], [40, 8, 22]])
    scene = write_tif(tmp_path / "clay.tif", image, SENSOR_NM)
    alone, together = (hypersift.search(scene, names) for names in ("dolomite", "kaolinite; dolomite; calcite"))
    assert len(alone.confirmed) == 3 and outcomes(alone, "Dolomite") == outcomes(together, "Dolomite")


def test_a_material_of_the_infrared_alone_costs_no_other_its_bands(scene, out):
    seen = SENSOR_NM > 1500
    narrow = Material("Site 9", [hypersift.Spectrum("Site 9", SENSOR_NM[seen], mean_of("alunite")[seen])])
    wide = Material("Site 1", [own("jarosite")])
    alone, together = hypersift.search(scene, wide), hypersift.search(scene, [narrow, wide], report=out / "a.html")
    np.testing.assert_array_equal(alone.score(), together.scores()[..., 1])
    assert outcomes(alone, "Site 1") == outcomes(together, "Site 1")
    assert peaks(each for each in together.confirmed if each.target == "Site 9") == set(PLACES["Alunite"])
    assert np.array_equal(np.isfinite(together.evidence("Site 9", *PLACES["Alunite"][0])["Site 9"]), seen)
    assert np.isfinite(together.limits()).all()


def test_a_checked_ace_search_builds_no_detect(scene, monkeypatch):
    monkeypatch.setattr(Contrast, "__init__", lambda *_, **__: pytest.fail("detect's contrast was fitted."))
    record = hypersift.search(scene, "jarosite; talc", method="ace")
    assert peaks(record.confirmed) == set(PLACES["Jarosite"]) and "ruled out above" in record.verdict


@pytest.mark.parametrize("method", ["detect", "ace", "strategytwo"])
def test_implants_above_the_limit_are_confirmed_and_far_below_it_are_not(tmp_path, scene, image, method):
    limits, places = hypersift.search(scene, "talc", method=method).limits()[..., 0], np.s_[5::6, 58]
    counts = []
    for factor in (1.5, 0.2):
        mixed = image.copy()
        mixed[places] += factor * limits[places][:, None] * (0.8 * mean_of("talc") - image[places])
        path = write_tif(tmp_path / f"{factor}.tif", mixed, SENSOR_NM)
        counts.append(len(hypersift.search(path, "talc", method=method).confirmed))
    assert counts[0] >= 9 and counts[1] <= 2


def test_what_may_be_in_the_ground_itself_is_not_ruled_out(scene):
    dry = Material("Site 3", [own("dry vegetation")])
    record = hypersift.search(scene, dry)
    assert "ruled out above" not in record.verdict


def test_a_lake_is_water_and_a_shadow_is_not(tmp_path):
    image = ground("soil", "dry vegetation", "sand")
    image[5:25, 5:25] *= 0.03 + 0.2 * (450 / SENSOR_NM) ** 2.5
    image[35:60, 30:60] = 0.6 * measured("Water+Montmor SWy-2+0.5g/l")
    image += np.random.default_rng(0).normal(0, 0.001, image.shape)
    record = hypersift.search(write_tif(tmp_path / "lake.tif", image, SENSOR_NM), "water")
    found = real_ground.confirmed_pixels(record)
    assert found[35:60, 30:60].mean() > 0.9 and not found[5:25, 5:25].any()


@needs_data
def test_what_fills_real_ground_is_found():
    scores = [real_ground.f1(each, real_ground.answer(each)) for each in real_ground.questions("present")]
    assert min(scores) > 0.7 and np.mean(scores) >= 0.88


@needs_data
@pytest.mark.parametrize("part", range(3))
def test_what_real_ground_lacks_is_not_confirmed(part):
    asked = real_ground.questions("foreign", "absent")[part::3]
    assert asked and [each for each in asked if real_ground.answer(each).confirmed] == []


@needs_data
def test_real_panels_are_confirmed_from_a_field_spectrum_alone():
    for name, record in real_ground.panel_records().items():
        found = real_ground.confirmed_pixels(record)
        assert all(found[panel].any() for panel in real_ground.panels(name)[: 2 if name == "Bitumen" else 3])
        assert "widespread" not in record.verdict


@needs_data
@pytest.mark.parametrize("together", [True, False])
def test_the_naming_scenes(together):
    precision, recall, quiet, size, *_ = naming.figures(naming.given_scenes(), together)
    assert precision >= 0.97 and recall >= 0.9 and quiet >= 0.93 and size <= 1.5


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
