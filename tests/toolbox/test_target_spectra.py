"""The target's spectra on the scene's bands, and what the user is told of those that do not fit."""

import numpy as np
import pytest

import hypersift

from ..making import (
    SENSOR_NM,
    WAVELENGTHS,
    centre,
    dip,
    read,
    sample,
    stripes,
    write_envi,
    write_library,
    write_tif,
)
from .helpers import Log, layer_of, point, run

DATA = sample()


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


def test_a_material_with_no_spectra_is_a_plain_error(scene):
    with pytest.raises(hypersift.HyperSiftError, match='"Ore" has no spectra'):
        hypersift.search(scene, hypersift.Material("Ore", []))


def test_a_partial_library_uses_the_shared_bands_and_leaves_out_costly_spectra(scene, tmp_path, out):
    spectra = {
        "Ore wide": np.where(WAVELENGTHS > 600, dip(2200), np.nan),
        "Ore narrow": np.where(WAVELENGTHS > 1500, dip(2210), np.nan),
    }
    log = Log()
    run(
        "classical",
        log,
        INPUT=scene,
        LIBRARY=write_library(tmp_path / "a.csv", spectra),
        TARGETS="ore",
        SCORE=out / "score.tif",
    )
    assert "covers 37 of the scene's 41 bands" in log.notes and "Ore narrow" in log.warnings
    np.testing.assert_allclose(
        read(out / "score.tif"), hypersift.classical(DATA.image[..., 4:], dip(2200)[4:]), atol=1e-4
    )


def test_a_scene_without_wavelengths_takes_samples_or_one_value_a_band(tmp_path, library, out):
    scene = write_envi(tmp_path / "a.img", DATA.image, bbl=[0] + [1] * 40)
    run("classical", INPUT=tmp_path / "a.hdr", LIBRARY=library, SCORE=out / "a.tif")
    np.testing.assert_allclose(
        read(out / "a.tif"), hypersift.classical(DATA.image[..., 1:], DATA.atoms[:, 1:]), atol=1e-4
    )
    run("classical", INPUT=scene, SAMPLES=layer_of(point(30.5, -20.5)), SCORE=out / "b.tif")
    assert read(out / "b.tif")[20, 30] == pytest.approx(1)


@pytest.mark.parametrize(
    ("factor", "warning"), [(np.exp(-WAVELENGTHS / 500) * 4, "shape of radiance"), (0.01, "different scales"), (1, "")]
)
def test_a_mismatch_of_scene_and_target_is_warned_of(tmp_path, library, factor, warning):
    log = Log()
    run("detect", log, INPUT=write_tif(tmp_path / "a.tif", DATA.image * factor, WAVELENGTHS), LIBRARY=library)
    assert warning in log.warnings and bool(warning) == bool(log.warnings)
