"""How much of a target there is, and where best to see it: areas, FILLS and SITES."""

import csv
from itertools import combinations

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from scipy.ndimage import gaussian_filter

import hypersift
from hypersift.algorithms.jobs.search.verdicts import Amount

from .. import ground as real_ground
from ..benchmarks.areas import panel_areas
from ..landscapes import ground, mean_of
from ..making import SENSOR_NM, centre, read, rows_of, write_tif
from ..shared import needs_data
from ..users_work import edit, layers_of
from .helpers import run

PIXEL_M2 = 900


def with_fills(**fills):
    """Return ground with an image of fills for each mineral, and fresh noise."""
    image = ground("soil", "dry vegetation", "sand", noise=0) * (1 - sum(fills.values()))[..., None]
    image += sum(fill[..., None] * 0.8 * mean_of(name) for name, fill in fills.items())
    return (image + np.random.default_rng(1).normal(0, 0.001, image.shape)).astype("f4")


def square(row, column, side, fill=1.0):
    """Return the fills of a square whose edges fall within pixels, as optics blur it."""
    fine = np.zeros((640, 640))
    fine[10 * row + 3 : 10 * row + 3 + round(10 * side), 10 * column + 6 : 10 * column + 6 + round(10 * side)] = fill
    return gaussian_filter(fine, 2).reshape(64, 10, 64, 10).mean(axis=(1, 3))


@pytest.mark.parametrize(("side", "fill"), [(0.6, 1), (1.5, 1), (4.2, 1), (3, 0.15), (7, 0.4)])
def test_the_area_is_the_targets_and_not_its_outlines(tmp_path, side, fill):
    scene = write_tif(tmp_path / "scene.tif", with_fills(talc=square(20, 30, side, fill)), SENSOR_NM)
    (found,), truth = hypersift.search(scene, "talc").confirmed, side**2 * fill * PIXEL_M2
    assert abs(found.target_area_m2 - truth) < 2 * found.target_area_error_m2
    assert found.target_area_m2 == pytest.approx(truth, rel=0.3) and found.target_area_error_m2 < 0.6 * truth


def test_objects_that_touch_are_told_apart(tmp_path):
    image = with_fills(talc=square(20, 20, 4), gypsum=square(20, 24, 4), jarosite=square(24, 20, 4))
    record = hypersift.search(write_tif(tmp_path / "scene.tif", image, SENSOR_NM), "talc; gypsum; jarosite")
    assert [each.amount.pixels for each in record.findings] == pytest.approx([16] * 3, rel=0.08)


@pytest.fixture
def outcrops(tmp_path):
    """Kaolinite on much of the scene, and two specks of talc."""
    fills = {"kaolinite": gaussian_filter(square(5, 3, 34), 3), "talc": square(55, 50, 2, 0.5) + square(50, 10, 1)}
    return write_tif(tmp_path / "scene.tif", with_fills(**fills), SENSOR_NM), fills


def test_fills_has_a_band_for_each_material_and_a_widespread_one_is_whole_where_it_is_pure(outcrops, out):
    scene, fills = outcrops
    run("detect", INPUT=scene, TARGETS="kaolinite; talc", FILLS=out / "fills.tif", DETECTIONS=out / "found.gpkg")
    dataset, found = gdal.Open(str(out / "fills.tif")), read(out / "fills.tif")
    assert [dataset.GetRasterBand(band).GetDescription() for band in (1, 2)] == ["Kaolinite", "Talc"]
    errors = abs(found - np.dstack(list(fills.values())))
    assert errors.max() < 0.2 and errors.mean() < 0.04
    largest = max(rows_of(out / "found.gpkg"), key=lambda row: row["pixels"])
    assert largest["fill"] > 0.9 and largest["target_area_m2"] == pytest.approx(34**2 * PIXEL_M2, rel=0.15)


def test_sites_are_ranked_spaced_apart_and_go_to_the_field(outcrops, out):
    scene, fills = outcrops
    run("detect", INPUT=scene, TARGETS="kaolinite; talc; calcite", SITES=out / "sites.gpkg")
    rows = rows_of(out / "sites.gpkg")
    clay, talc = ([row for row in rows if row["target"] == name] for name in ("Kaolinite", "Talc"))
    assert len(clay) >= 10 and len(talc) == 2 == len(rows) - len(clay)
    assert [row["rank"] for row in clay] == list(range(1, len(clay) + 1))
    assert [row["peak_score"] for row in clay] == sorted((row["peak_score"] for row in clay), reverse=True)
    places = [(row["peak_row"], row["peak_col"]) for row in clay]
    assert min(np.hypot(*np.subtract(*pair)) for pair in combinations(places, 2)) >= 5
    assert all(fills["kaolinite"][place] > 0.8 for place in places[:5])
    assert layers_of(out / "sites.gpkg")["sites"][1]["wkt"] == "POINT ({:.0f} {:.0f})".format(*centre(*places[0]))
    run("tofield", DETECTIONS=out / "sites.gpkg", OUTPUT=out / "field.csv")
    listed = list(csv.DictReader((out / "field.csv").read_text("utf-8-sig").splitlines()))
    assert len(listed) == len(rows) and float(listed[-1]["target_area_m2"]) == pytest.approx(rows[-1]["target_area_m2"])


def test_a_surveys_summary_has_the_area_of_what_is_confirmed(outcrops, out):
    run("survey", SCENES=outcrops[0], TARGETS="talc", OUTPUT=out)
    (row,) = csv.DictReader((out / "summary.csv").read_text("utf-8-sig").splitlines())
    assert abs(float(row["target_area_m2"]) - 3 * PIXEL_M2) < 2 * float(row["target_area_error_m2"]) < 3 * PIXEL_M2


def test_a_note_on_a_site_outlasts_other_searches(outcrops, out):
    given = {"INPUT": outcrops[0], "SITES": out / "sites.gpkg"}
    run("detect", **given, TARGETS="talc")
    edit(out / "sites.gpkg", 1, "sites", note="sampled")
    for targets in ("kaolinite", "talc"):
        run("detect", **given, TARGETS=targets)
    assert [row["note"] for row in layers_of(out / "sites.gpkg")["sites"].values()] == ["sampled", None]
    with pytest.raises(QgsProcessingException, match="Give each its own"):
        run("detect", **given, TARGETS="talc", DETECTIONS=f"{out / 'sites.gpkg'}|layername=found")


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        (Amount(1, 1, 8.93, 0.71), "8.9 ± 0.7 m²"),
        (Amount(1, 1, 123_456, 23_456), "12 ± 2 ha"),
        (Amount(1, 1, 2.5e6, 1.4e5), "2.50 ± 0.14 km²"),
        (Amount(1234, 321, np.nan, np.nan), "1,200 ± 300 pixels"),
        (Amount(np.nan, np.nan, np.nan, np.nan), ""),
    ],
)
def test_an_amount_has_the_digits_that_its_error_allows(amount, text):
    assert str(amount) == text


@needs_data
def test_real_panels_have_their_areas():
    areas = np.array([panel_areas(record, name)[:2] for name, record in real_ground.panel_records().items()])
    assert abs(areas[..., 0] / [9, 4] - 1).mean() < 0.06 and (abs(areas[..., 0] - [9, 4]) < 2 * areas[..., 1]).all()
