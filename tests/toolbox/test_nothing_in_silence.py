"""Nothing is left out, assumed or invented without the user being told."""

import numpy as np
import pytest

import hypersift

from ..making import SENSOR_NM, WAVELENGTHS, centre, gdal, read, sample, stripes, write_tif
from .helpers import Log, layer_of, point, run


def test_samples_that_lack_the_scenes_bands_are_counted_and_the_cure_brings_them_in(tmp_path, out):
    scene, log = write_tif(tmp_path / "a.tif", stripes(SENSOR_NM / 4000, 1 - SENSOR_NM / 4000), SENSOR_NM), Log()
    total = len(hypersift.read_library().select("alunite"))
    run("classical", log, INPUT=scene, TARGETS="alunite", SCORE=out / "s.tif")
    with pytest.warns(UserWarning):
        used = len(hypersift.search(scene, "alunite", method="ace").materials[0].spectra)
    assert used < total and f"Alunite: {used} of {total} samples are used" in log.warnings
    bands = log.warnings.partition("narrow BANDS to ")[2].partition(".")[0]
    assert len(hypersift.search(scene, "alunite", method="ace", bands=bands).materials[0].spectra) == total


def test_picked_places_that_miss_the_scene_are_counted(scene, out):
    log, places = Log(), layer_of(point(*centre(20, 30)), point(*centre(-9, 3)), point(*centre(3, 90)))
    run("classical", log, INPUT=scene, SAMPLES=places, SCORE=out / "s.tif")
    assert "2 of the 3 picked places cover no pixel" in log.warnings


def test_an_absorption_gets_no_value_that_the_bands_do_not_show(tmp_path, out):
    nm = np.r_[1100:1341:10, 1460:1801:10].astype(float)
    centres, depths = np.array([[1400, 1200, 1200, 1310]]), np.array([[0.4, 0.4, 1.2, 0.4]])
    image = 0.5 * (1 - depths[..., None] * np.exp(-(((nm - centres[..., None]) / 50) ** 2)))
    scene, log = write_tif(tmp_path / "a.tif", np.repeat(image, 9, axis=0).astype("f4"), nm), Log()
    outputs = {name: out / f"{name}.tif" for name in ("POSITION", "DEPTH", "WIDTH")}
    run("absorption", log, INPUT=scene, BANDS=f"1-{len(nm)}", RANGE="1100-1800", **outputs)
    position, depth, width = (read(path)[0] for path in outputs.values())
    np.testing.assert_allclose(position, [np.nan, 1200, np.nan, 1310], atol=2)
    np.testing.assert_allclose(depth, [np.nan, 0.4, np.nan, 0.4], atol=0.02)
    assert np.isnan(width).tolist() == [True, False, True, True] and "no good bands in 1340-1460 nm" in log.warnings


def test_reflectance_from_the_scene_alone_says_that_its_brightness_is_assumed(tmp_path, out):
    scene, log = write_tif(tmp_path / "a.tif", sample().image, WAVELENGTHS), Log()
    run("toreflectance", log, INPUT=scene, QUANTITY=2, OUTPUT=out / "r.tif")
    assert "brightness is assumed" in log.warnings
    assert "brightness is assumed" in gdal.Open(str(out / "r.tif")).GetMetadataItem("HYPERSIFT_ASSUMED")


def test_a_material_with_no_spectra_is_a_plain_error(scene):
    with pytest.raises(hypersift.HyperSiftError, match='"Ore" has no spectra'):
        hypersift.search(scene, hypersift.Material("Ore", []))
