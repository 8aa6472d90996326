"""endmembers, unmix and mnf as tools, and unmix as a command."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsField, QgsProcessingException, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QVariant

import hypersift
from hypersift.algorithms.toolbox.unmixing_styles import components_style, fractions_style, places_style
from hypersift.command import BAD_INPUT, SUCCESS, main

from ..making import SENSOR_NM, centre, read, rows_of, write_library, write_tif
from ..mixtures import minerals, mixed
from .helpers import Log, box, layer_of, point, run

NAMES = ["Kaolinite", "Alunite", "Calcite"]


@pytest.fixture
def mixture(tmp_path):
    """The paths of a scene and of its materials' library, and the true fractions."""
    image, truth = mixed(spectra := minerals(*NAMES))
    library = write_library(tmp_path / "three.csv", dict(zip(NAMES, spectra)), SENSOR_NM)
    return str(write_tif(tmp_path / "mixed.tif", image, SENSOR_NM)), str(library), truth


def band_names(path):
    dataset = gdal.Open(str(path))
    return [dataset.GetRasterBand(band + 1).GetDescription() for band in range(dataset.RasterCount)]


def table_in(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def test_endmembers_are_named_and_placed_and_serve_as_a_library(mixture, tmp_path):
    scene, _, truth = mixture
    outputs = {"OUTPUT": tmp_path / "e.csv", "PLACES": tmp_path / "e.gpkg", "REPORT": tmp_path / "e.html"}
    for _ in range(2):
        found = run("endmembers", INPUT=scene, **outputs)
    places = rows_of(outputs["PLACES"])
    assert found["COUNT_USED"] == 3 and sorted(row["name"] for row in places) == sorted(NAMES)
    for row, feature in zip(places, (layer := QgsVectorLayer(found["PLACES"])).getFeatures()):
        assert truth[row["peak_row"], row["peak_col"], NAMES.index(row["name"])] > 0.95
        assert tuple(feature.geometry().asPoint()) == tuple(centre(row["peak_row"], row["peak_col"]))
    places_style("")(layer)
    assert layer.labelsEnabled() and layer.labeling().settings().fieldName.strip('"') in layer.fields().names()
    run("unmix", INPUT=scene, LIBRARY=outputs["OUTPUT"], FRACTIONS=tmp_path / "given.tif")
    run("unmix", INPUT=scene, FRACTIONS=tmp_path / "own.tif")
    for path in (tmp_path / "given.tif", tmp_path / "own.tif"):
        assert abs(read(path) - truth[..., list(map(NAMES.index, band_names(path)))]).max() < 0.05


def test_fractions_come_in_the_order_given_and_add_up_to_the_area(mixture, tmp_path):
    (scene, library, truth), log = mixture, Log()
    outputs = {"FRACTIONS": tmp_path / "f.tif", "INVENTORY": tmp_path / "i.csv", "REPORT": tmp_path / "r.html"}
    area, inside = layer_of(box(centre(-0.5, -0.5), centre(19.5, 49.5))), truth[:20, :, ::-1]
    run("unmix", log, INPUT=scene, LIBRARY=library, TARGETS="calcite; alunite; kaolinite", AREA=area, **outputs)
    fractions, rows = read(outputs["FRACTIONS"]), table_in(outputs["INVENTORY"])
    assert band_names(outputs["FRACTIONS"]) == [row["material"] for row in rows] == NAMES[::-1]
    assert abs(fractions[:20] - inside).max() < 0.03 and np.isnan(fractions[20:]).all() and not log.warnings
    expected = {"share": inside, "area_m2": inside * 900 * 1000, "present_on": inside >= 0.1}
    for title, values in expected.items():
        assert [float(row[title]) for row in rows] == pytest.approx(values.mean(axis=(0, 1)), rel=0.02)
    for text in (log.notes, outputs["REPORT"].read_text(encoding="utf-8")):
        assert f"Calcite covers {inside[..., 0].mean():.0%}" in text and "of area, not of weight" in text
    fractions_style([2, 0])(layer := QgsRasterLayer(str(outputs["FRACTIONS"])))
    assert layer.renderer().usesBands() == [3, 1]


def test_the_residual_shows_a_material_that_was_left_out(mixture, tmp_path):
    scene, library, truth = mixture
    run("unmix", INPUT=scene, LIBRARY=library, TARGETS="kaolinite; alunite", RESIDUAL=tmp_path / "r.tif")
    residual = read(tmp_path / "r.tif")
    assert np.corrcoef(residual.ravel(), truth[..., 2].ravel())[0, 1] > 0.95
    assert residual[0, 0] == pytest.approx(0.002, rel=0.2)


def test_picked_pixels_are_materials_by_their_names(mixture, tmp_path):
    samples = layer_of(*(point(*centre(0, column)) for column in range(3)))
    samples.dataProvider().addAttributes([QgsField("name", QVariant.String)])
    samples.updateFields()
    samples.dataProvider().changeAttributeValues({1: {0: "Clay"}, 2: {0: "Ore"}, 3: {0: "clay"}})
    run("unmix", INPUT=mixture[0], SAMPLES=samples, FRACTIONS=tmp_path / "f.tif")
    assert band_names(tmp_path / "f.tif") == ["Clay", "Ore"]
    assert abs(read(tmp_path / "f.tif")[..., 1] - mixture[2][..., 1]).max() < 0.05
    with pytest.raises(QgsProcessingException, match="COUNT is for the scene's own"):
        run("unmix", INPUT=mixture[0], SAMPLES=samples, COUNT=3, FRACTIONS=tmp_path / "f.tif")


def test_a_scene_with_no_wavelengths_and_no_map_is_unmixed_without_names_or_areas(tmp_path):
    (image, truth), log = mixed(minerals(*NAMES)), Log()
    np.save(scene := tmp_path / "bare.npy", image)
    run("endmembers", log, INPUT=scene, OUTPUT=tmp_path / "e.csv", PLACES=tmp_path / "e.gpkg")
    run("unmix", INPUT=scene, LIBRARY=tmp_path / "e.csv", INVENTORY=tmp_path / "i.csv", REPORT=tmp_path / "r.html")
    rows = table_in(tmp_path / "i.csv")
    assert [(row["material"], row["area_m2"]) for row in rows] == [(f"Endmember {n}", "") for n in (1, 2, 3)]
    assert sorted(float(row["share"]) for row in rows) == pytest.approx(sorted(truth.mean(axis=(0, 1))), abs=0.01)
    assert "no wavelengths" in log.warnings


@pytest.mark.parametrize(("method", "name", "title"), [(0, "mnf", "MNF"), (1, "pca", "PC")])
def test_components_are_those_of_the_array(method, name, title, mixture, tmp_path):
    run("mnf", INPUT=mixture[0], METHOD=method, COUNT=2, OUTPUT=tmp_path / "c.tif", REPORT=tmp_path / "r.html")
    np.testing.assert_allclose(read(tmp_path / "c.tif"), hypersift.mnf(read(mixture[0]), 2, name), atol=1e-4)
    assert band_names(tmp_path / "c.tif") == [f"{title} 1", f"{title} 2"]
    components_style("")(layer := QgsRasterLayer(str(tmp_path / "c.tif")))
    low = np.percentile(read(tmp_path / "c.tif")[..., 0], 2)
    assert layer.renderer().redContrastEnhancement().minimumValue() == pytest.approx(low, rel=0.1)


def test_the_command_unmixes_a_folder_once_and_again_on_a_cluster_if_the_model_changes(mixture, tmp_path):
    distributed, (scene, library, truth) = pytest.importorskip("distributed"), mixture
    (flights := tmp_path / "flights").mkdir()
    for name in "ab":
        shutil.copy(scene, flights / f"{name}.tif")
    command = ["unmix", str(flights), "--library", library, "--out", str(flights)]

    def statuses(*more):
        assert main([*command, *more]) == SUCCESS
        return [(row["name"], row["status"]) for row in table_in(flights / "summary.csv")]

    assert statuses() == [("a", "done"), ("b", "done")] and statuses() == [("a", "skipped"), ("b", "skipped")]
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert statuses("--model", "0", "--scheduler", cluster.scheduler_address) == [("a", "done"), ("b", "done")]
    assert abs(read(flights / "b_fractions.tif") - truth).max() < 0.03
    assert main([*command, "--count", "3"]) == BAD_INPUT


def test_infeasibility_comes_with_any_detector_of_a_target(mixture, tmp_path):
    given = {"INPUT": mixture[0], "LIBRARY": mixture[1], "TARGETS": "calcite", "SCORE": tmp_path / "s.tif"}
    ace, mtmf = (
        read(run("classical", METHOD=method, INFEASIBILITY=tmp_path / f"{method}.tif", **given)["INFEASIBILITY"])
        for method in (0, 8)
    )
    assert np.array_equal(ace, mtmf) and np.median(mtmf) == pytest.approx(1, abs=0.1)
    assert np.array_equal(read(given["SCORE"]), read(run("classical", METHOD=1, **given)["SCORE"]))
    with pytest.raises(QgsProcessingException, match="RX has no target"):
        run("classical", METHOD=7, INFEASIBILITY=tmp_path / "rx.tif", **given)
