"""What is believed of a scene when its descriptions are partial, stale or at odds, and which pixels are missing."""

import os

import numpy as np
import pytest
from osgeo import gdal

import hypersift
from hypersift import HyperSiftError, open_scene
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.formats.geo.gdal_access import same_crs
from hypersift.algorithms.formats.scenes.request import SceneRequest
from hypersift.algorithms.jobs.search.extracting import extract
from hypersift.algorithms.numerics.cubes.blocks import Window
from hypersift.command import main

from ...making import UTM, WAVELENGTHS, garbled, sample, write_envi, write_tif
from .samples import COUNTS, IMAGE, MAP_INFO, PLACED, UNPLACED, stack_of_files


@pytest.mark.parametrize("make", PLACED + UNPLACED)
@pytest.mark.filterwarnings("error::UserWarning")
def test_every_layout_gives_the_same_scene_with_no_warning(tmp_path, make):
    with open_scene(make(tmp_path)) as scene:
        np.testing.assert_allclose(scene.to_array(), IMAGE, atol=1.1e-4)
        np.testing.assert_allclose(scene.wavelengths.centres, WAVELENGTHS)
        assert make in UNPLACED or scene.grid.transform == UTM and same_crs(scene.grid.crs, "EPSG:32611")


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (0, 2, 1)])
def test_the_band_axis_of_a_bare_cube_is_told_by_its_values_or_refused(tmp_path, order):
    np.save(tmp_path / "a.npy", sample().image.transpose(order))
    np.testing.assert_array_equal(open_scene(tmp_path / "a.npy").to_array(), sample().image)
    np.save(tmp_path / "b.npy", np.random.default_rng(0).random(IMAGE.shape).transpose(order))
    with pytest.raises(HyperSiftError, match="band axis cannot be told.*Give WAVELENGTHS"):
        open_scene(tmp_path / "b.npy")
    np.savetxt(tmp_path / "nm.txt", WAVELENGTHS)
    assert open_scene(tmp_path / "b.npy", wavelengths=tmp_path / "nm.txt").shape == IMAGE.shape


def test_a_mended_header_wins_over_its_stale_copy(tmp_path):
    path = write_envi(tmp_path / "a.img", IMAGE, wavelength=WAVELENGTHS + 100)
    gdal.Info(path, stats=True)
    write_envi(tmp_path / "a.img", IMAGE, "bip", wavelength=WAVELENGTHS)
    with pytest.warns(UserWarning, match="conflict over the wavelengths: a.hdr was believed, and not a.img.aux.xml"):
        scene = open_scene(path)
    np.testing.assert_array_equal(scene.wavelengths.centres, WAVELENGTHS)
    np.testing.assert_array_equal(scene.to_array(), IMAGE)


@pytest.mark.parametrize(("zone", "epsg"), [([55, "H"], 32755), (["33U"], 32633), ([19, "south"], 32719)])
def test_a_latitude_band_gives_the_hemisphere(tmp_path, zone, epsg):
    path = write_envi(tmp_path / "a.img", IMAGE, map_info=[*MAP_INFO[:7], *zone, "WGS-84"])
    assert same_crs(open_scene(path).grid.crs, f"EPSG:{epsg}")


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"data_gain_values": [1e-4] * 40}, "data gain values.* has 40 values"),
        ({"reflectance_scale_factor": "high"}, "not a number"),
        ({"file_type": "ENVI Meta File"}, "points to other files"),
    ],
)
def test_a_key_that_cannot_be_applied_refuses_the_file(tmp_path, entries, cause):
    with pytest.raises(HyperSiftError, match=f"a.hdr: .*{cause}"):
        open_scene(write_envi(tmp_path / "a.img", COUNTS, **entries))


def test_a_vrt_over_a_cut_or_missing_file_is_refused(tmp_path):
    gdal.Translate(str(tmp_path / "b.vrt"), write_envi(tmp_path / "b.img", IMAGE))
    (tmp_path / "b.img").write_bytes((tmp_path / "b.img").read_bytes()[:100_000])
    stack_of_files(tmp_path).with_name("7.tif").unlink()
    for name, cause in (("b.vrt", "b.img is incomplete"), ("a.vrt", "7.tif cannot be opened")):
        with pytest.raises(HyperSiftError, match=cause):
            open_scene(tmp_path / name)


@pytest.mark.parametrize("make", [PLACED[10], *UNPLACED[1:]])
def test_a_cut_cube_is_refused(tmp_path, make):
    path = make(tmp_path)
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(HyperSiftError, match="incomplete|damaged"):
        open_scene(path)


def test_an_alpha_band_is_a_mask_and_fill_may_have_a_factor_for_each_band(tmp_path):
    image = IMAGE.copy()
    image[-2:] = -0.9999 * np.linspace(0.9, 1.1, 41)
    options = f"-dstalpha -te {UTM[0] - 90} {UTM[3] - 720} {UTM[0] + 900} {UTM[3]} -tr 30 30"
    gdal.Warp(str(tmp_path / "b.tif"), write_tif(tmp_path / "a.tif", image), options=options)
    found = open_scene(tmp_path / "b.tif").to_array()
    np.testing.assert_array_equal(found[:-2, 3:], IMAGE[:-2])
    assert np.isnan(found[-2:]).all() and np.isnan(found[:, :3]).all()


def test_a_doubtful_scale_is_a_warning_for_files_and_arrays(tmp_path):
    with pytest.warns(UserWarning, match="another scale would fit them too. SCALE"):
        open_scene(write_tif(tmp_path / "a.tif", COUNTS // 10))
    with pytest.warns(UserWarning, match="Divide the image by its scale"):
        hypersift.detect(COUNTS, sample().atoms)


def test_a_scores_own_scale_comes_before_the_threshold(tmp_path):
    stored = write_tif(tmp_path / "a.tif", np.diag([100, 0, 700]).astype("i2"))
    gdal.Translate(str(tmp_path / "b.tif"), stored, options="-a_scale 0.001")
    (found,) = extract(SceneRequest(str(tmp_path / "b.tif")), Feedback(), threshold=0.5).detections
    assert found.region.peak == pytest.approx(0.7)


def test_thousands_of_bands_are_binned_or_refused(tmp_path, library):
    fine = np.linspace(420, 2420, 2001)
    image = np.apply_along_axis(lambda pixel: np.interp(fine, WAVELENGTHS, pixel), 2, sample().image).astype("f4")
    path = write_envi(tmp_path / "a.img", image, wavelength=fine)
    with pytest.warns(UserWarning, match="2,001 bands were binned to 334"):
        assert sample().truth.flat[hypersift.search(path, library=library).score().argmax()]
    with pytest.raises(HyperSiftError, match="Working on 2,001 bands would need about .* choose fewer BANDS"):
        hypersift.search(path, library=library, bands="1-2001")


def test_the_command_says_where_each_fact_came_from(tmp_path, capsys):
    path = write_envi(tmp_path / "a.img", COUNTS, wavelength=WAVELENGTHS + 5, map_info=MAP_INFO)
    (tmp_path / "bands.tab").write_text("".join(f"1, {300 - n}, {nm}, 20.0, 1\n" for n, nm in enumerate(WAVELENGTHS)))
    assert main(["inspect", path, "--wavelengths", str(tmp_path / "bands.tab")]) == 0
    assert {
        "Wavelengths: 420 to 2420 nm, from the tool's parameters.",
        "Scale: 10000, from a guess.",
        "Nodata value: none stated.",
        "CRS: WGS 84 / UTM zone 11N, from a.hdr.",
    } <= set(capsys.readouterr().out.splitlines())


@pytest.mark.parametrize("make", [*PLACED[:2], *PLACED[5:8], PLACED[9], UNPLACED[0], UNPLACED[4]])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_garbled_file_gives_a_scene_or_our_own_error(tmp_path, make):
    """Not netCDF or MATLAB files, on which the netCDF library and SciPy themselves can crash."""
    path, random, refusals = make(tmp_path), np.random.default_rng(0), 0
    files = sorted(file for file in tmp_path.iterdir() if file.is_file() and file.suffix not in (".tif", ".img"))
    for _ in range(int(os.environ.get("FUZZ_ROUNDS", 30))):
        whole = (file := random.choice(files)).read_bytes()
        head = int(random.choice([600, len(whole)]))
        file.write_bytes(garbled(whole[:head], random) + whole[head:])
        try:
            with open_scene(path) as scene:
                assert scene.read_afresh(Window(0, 0, 1, 1)).values.shape[2] == len(scene.bands)
        except HyperSiftError:
            refusals += 1
        file.write_bytes(whole)
    assert refusals or make.__name__ == "stac_item"
