"""Scenes of radiance and counts, seen through an atmosphere that is made here, and through the measured one."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingException, QgsVectorLayer

import hypersift
from hypersift.algorithms.formats.libraries.material_names import is_mineral
from hypersift.algorithms.formats.scenes.request import SceneRequest
from hypersift.algorithms.formats.scenes.scene import open_scene
from tests.shared import SCENES, SENSORS, needs_data

from .. import naming, radiance
from ..jobs.search.test_verdicts import PLACES, ground, mean_of, peaks, with_minerals
from ..making import SENSOR_NM, WAVELENGTHS, centre, read, sample, write_envi, write_library, write_tif
from .helpers import Log, layer_of, point, run

# A black body's light through bell-shaped absorptions: like the product's sunlight, and not made from it.
_GASES = ((690, 6, 0.12), (722, 10, 0.15), (762, 6, 0.5), (820, 10, 0.15), (942, 24, 1.1), (1132, 24, 1.3))
_GASES += ((1268, 9, 0.15), (1390, 48, 8), (1875, 52, 9), (2008, 11, 1.1), (2058, 13, 0.45), (2560, 105, 4))
_DEPTHS = sum(depth * np.exp(-np.square((SENSOR_NM - nm) / width) / 2) for nm, width, depth in _GASES)
GAIN = 1.4e17 / SENSOR_NM**5 / np.expm1(2500 / SENSOR_NM) * np.exp(-_DEPTHS - 0.2 * (450 / SENSOR_NM) ** 4)
OFFSET = 0.04 * GAIN * (450 / SENSOR_NM) ** 3


def lit(path, image):
    return write_tif(path, (GAIN * image + OFFSET).astype(np.float32), SENSOR_NM)


@pytest.fixture
def scene(tmp_path):
    return lit(tmp_path / "radiance.tif", with_minerals())


def named_points(places):
    layer = QgsVectorLayer("Point?crs=EPSG:32611&field=site:string", "ground", "memory")
    for name, place in places.items():
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(point(*centre(*place))))
        feature["site"] = name
        layer.dataProvider().addFeatures([feature])
    return layer


def test_a_library_finds_its_minerals_in_radiance_and_says_how(scene):
    with pytest.warns(UserWarning):
        record = hypersift.search(scene, "jarosite; talc")
    assert peaks(record.confirmed) == set(PLACES["Jarosite"])
    assert all("samples are used" in warning for warning in record.warnings)
    assert "taken as radiance or counts, since the spectra show" in " ".join(record.log)
    assert "closed by the atmosphere" in " ".join(record.log) and 940 not in record.scene.wavelengths.centres
    with pytest.warns(UserWarning):
        assert hypersift.search(scene, "jarosite", quantity="reflectance").settings["quantity_used"] == "reflectance"


def test_picked_pixels_and_spectra_saved_from_them_are_compared_as_they_are(scene, out):
    samples, image = layer_of(point(*centre(10, 10))), hypersift.open_scene(scene).to_array()
    run("classical", INPUT=scene, SAMPLES=samples, SCORE=out / "picked.tif")
    library = write_library(out / "own.csv", {"Pick": image[10, 10]}, SENSOR_NM)
    run("classical", INPUT=scene, LIBRARY=library, SCORE=out / "saved.tif")
    for name in ("picked.tif", "saved.tif"):
        np.testing.assert_allclose(read(out / name), hypersift.classical(image, image[10, 10]), atol=1e-3)


def test_stated_units_go_before_the_shape_and_a_conflict_is_a_warning(tmp_path, out):
    path = write_envi(tmp_path / "a.img", with_minerals(), wavelength=SENSOR_NM, data_units="W/m2/sr/nm")
    for quantity, expected in ((0, "radiance or counts"), (1, "reflectance")):
        log = Log()
        run("inspect", log, INPUT=path, QUANTITY=quantity, OUTPUT=out / "facts.json")
        assert json.loads((out / "facts.json").read_text())["quantity"] == expected
        assert ("Check QUANTITY" in log.warnings) == (quantity == 0)


def test_no_gas_is_named_as_a_mineral(tmp_path, out):
    scene = lit(tmp_path / "bare.tif", ground("sand", "green vegetation", "concrete"))
    run("mapmaterials", INPUT=scene, INVENTORY=out / "found.csv")
    assert not [row for row in (out / "found.csv").read_text().splitlines() if is_mineral(row.split(",")[1])]
    with pytest.warns(UserWarning, match="as radiance does"):
        assert hypersift.identify(0.01 * GAIN, SENSOR_NM)[0].material == ""


@pytest.mark.parametrize(
    ("materials", "bands", "cause"),
    [
        (["seawater"], "", "all water"),
        (["green vegetation"], "", "all plants"),
        (["soil", "sand"], "880-1030 nm", "only"),
    ],
)
def test_an_estimate_that_cannot_be_trusted_warns_confirms_nothing_and_names_nothing(tmp_path, materials, bands, cause):
    shade = np.random.default_rng(0).uniform(0.5, 1, (64, 64, 1))
    scene, log = lit(tmp_path / "a.tif", shade * ground(*materials)), Log()
    assert run("detect", log, INPUT=scene, TARGETS="goethite", BANDS=bands, QUANTITY=2)["CONFIRMED"] == 0
    assert cause in log.warnings and "toreflectance" in log.warnings
    with pytest.raises(QgsProcessingException, match=cause):
        run("mapmaterials", INPUT=scene, BANDS=bands, QUANTITY=2, INVENTORY=tmp_path / "a.csv")


def test_from_the_scene_alone_the_file_says_how_it_was_made(scene, out):
    path = run("toreflectance", INPUT=scene, OUTPUT=out / "a.tif")["OUTPUT"]
    with hypersift.open_scene(path) as made:
        found, truth = made.to_array(), with_minerals()[..., made.bands]
        assert made.description.quantity.kind == "estimated reflectance" and made.description.flagged[SENSOR_NM == 940]
    assert np.corrcoef(found.ravel(), truth.ravel())[0, 1] > 0.9
    assert gdal.Open(path).GetGeoTransform() == gdal.Open(scene).GetGeoTransform()
    assert "from the scene alone" in gdal.Open(path).GetMetadataItem("HYPERSIFT_SETTINGS")
    with pytest.raises(QgsProcessingException, match="already"):
        run("toreflectance", INPUT=path, OUTPUT=out / "b.tif")


def test_an_empirical_line_and_a_flat_field_undo_what_they_can(tmp_path, out):
    image = with_minerals().copy()
    image[2, 2], image[4, 4] = 0.03, 0.6 + 0.1 * mean_of("sand")
    scene, known = lit(tmp_path / "a.tif", image), {"Tarp": image[4, 4], "Pond": image[2, 2]}
    given = {"INPUT": scene, "NAME_FIELD": "site", "OUTPUT": out / "a.tif"}
    library = write_library(tmp_path / "ground.csv", known, SENSOR_NM)
    run("toreflectance", METHOD=1, SAMPLES=named_points({"pond": (2, 2), "tarp": (4, 4)}), LIBRARY=library, **given)
    open_bands = np.isfinite(read(out / "a.tif")).all(axis=(0, 1))
    assert 0.85 < open_bands.mean() < 1
    np.testing.assert_allclose(read(out / "a.tif")[..., open_bands], image[..., open_bands], atol=2e-4)
    run("toreflectance", METHOD=2, SAMPLES=named_points({"tarp": (4, 4)}), **given)
    expected = read(scene) / read(scene)[4, 4]
    np.testing.assert_allclose(read(out / "a.tif")[..., open_bands], expected[..., open_bands], rtol=1e-4, atol=1e-6)
    with pytest.raises(QgsProcessingException, match="NAME_FIELD"):
        run("toreflectance", METHOD=1, SAMPLES=named_points({"lawn": (2, 2)}), LIBRARY=library, **given)


@needs_data
def test_the_real_scenes_are_judged_rightly():
    paths = [*SCENES.glob("*/*.tif"), *SENSORS.glob("*/*.hdr"), *SENSORS.glob("*/*.h5"), *SENSORS.glob("*/*.tif")]
    paths += [radiance.FOLDER / "aviris_ng.tif", radiance.FOLDER / "indian_pines.tif"]
    for path in (each for each in paths if not each.name.startswith(("expected", "truth", "convoy_"))):
        kind = open_scene(SceneRequest(str(path))).description.quantity.kind
        assert kind == ("radiance or counts" if path.parent == radiance.FOLDER else "reflectance"), path


@needs_data
def test_the_shared_cases_through_the_measured_atmosphere(tmp_path):
    assert radiance.pd_through(tmp_path, "measured")[1] >= 0.85 * radiance.pd_through(tmp_path, "")[1]
    assert naming.figures(radiance.naming_scenes(tmp_path), together=True)[0] >= 0.85
    assert max(radiance.pasadena_errors()) < 0.02


def test_reflectance_from_the_scene_alone_says_that_its_brightness_is_assumed(tmp_path, out):
    scene, log = write_tif(tmp_path / "a.tif", sample().image, WAVELENGTHS), Log()
    run("toreflectance", log, INPUT=scene, QUANTITY=2, OUTPUT=out / "r.tif")
    assert "brightness is assumed" in log.warnings
    assert "brightness is assumed" in gdal.Open(str(out / "r.tif")).GetMetadataItem("HYPERSIFT_ASSUMED")
