"""The levels and packings of products that users download, beyond the usual reflectance on a map."""

import shutil
import zipfile

import numpy as np
import pytest

import hypersift
from hypersift.command import main
from tests.making import WAVELENGTHS, write_library, write_tif

from .product_files import (
    PATCHES,
    SHAPE,
    Swath,
    assert_image,
    assert_not_interleaved,
    assert_placed,
    assert_swath,
    counts,
    ground,
    h5py,
    layer,
    ore,
    widths,
    without,
    write_emit,
    write_hdf,
    write_netcdf,
    write_prisma,
)

PIXELS, EMIT = "downtrack crosstrack", "001_20240101T100000_2400107_002.nc"


def emit_cube(name="reflectance"):
    return {
        name: (f"{PIXELS} bands", ground(), {}),
        "sensor_band_parameters/wavelengths": ("bands", WAVELENGTHS, {}),
    }


@pytest.mark.parametrize("place", [(-117.2, 37.5), (179.999, -17), (-179.999, 65), (20, 88)])
def test_a_swath_is_placed_by_its_longitudes_and_latitudes_alone(tmp_path, place):
    swath = Swath(60, *place)
    places = {"lon": (PIXELS, swath.longitude, {}), "lat": (PIXELS, swath.latitude, {})}
    path = write_netcdf(tmp_path / "swath.nc", emit_cube() | places)
    assert assert_swath(path, ground())[0].all()
    assert_placed(path, swath)


def test_the_sensors_own_columns_stay_known_on_the_map(tmp_path):
    with hypersift.open_scene(write_emit(tmp_path / "emit.nc", Swath(60), emit_cube(), "EMIT")) as scene:
        (lines, samples), array = scene.grid.swath.lines_and_samples(slice(None), slice(None)), scene.to_array()
    np.testing.assert_array_equal(array[samples >= 0], ground()[lines, samples][samples >= 0])


def test_a_swath_with_nothing_to_place_it_does_not_take_the_maps_geotransform(tmp_path):
    path = write_netcdf(tmp_path / "cut.nc", emit_cube(), geotransform=[-117.2, 5e-4, 0, 37.5, 0, -5e-4])
    with pytest.warns(UserWarning, match="It is a swath.*no coordinates"), hypersift.open_scene(path) as scene:
        assert not scene.grid.is_placed and scene.to_array().shape[:2] == SHAPE


def test_emits_other_files_do_not_fail_a_survey(tmp_path):
    (folder := tmp_path / "granule").mkdir()
    write_emit(folder / f"EMIT_L2A_RFL_{EMIT}", Swath(60), emit_cube(), "EMIT")
    for name, array in (("L2A_MASK", "mask"), ("L1B_OBS", "obs"), ("L2A_RFLUNCERT", "reflectance_uncertainty")):
        variables = {array: (f"{PIXELS} bands", np.zeros((*SHAPE, 8), "f4"), {})}
        write_emit(folder / f"EMIT_{name}_{EMIT}", Swath(60), variables, "EMIT")
    library = write_library(tmp_path / "ore.csv", {"Ore": ore(WAVELENGTHS)})
    for scenes in ([folder], sorted(folder.iterdir())):
        assert main(["detect", *map(str, scenes), "--library", library, "--out", str(tmp_path / "out")]) == 0
        assert len(list((tmp_path / "out").glob("*_score.tif"))) == 1


def test_prisma_takes_one_detector_in_the_overlap_and_leaves_out_its_faulty_pixels(tmp_path):
    path, fields = write_prisma(tmp_path, "2B", Swath(30), ground()), "HDFEOS/SWATHS/PRS_L2B_HCO/Data Fields"
    with h5py.File(path, "r+") as file:
        vnir, swir = file.attrs["List_Cw_Vnir"], file.attrs["List_Cw_Swir"]
        file.attrs["List_Cw_Vnir"] = vnir = np.where(vnir > 0, vnir + 120, 0)
        file[f"{fields}/SWIR_PIXEL_L2_ERR_MATRIX"][PATCHES[0][0], 4, PATCHES[0][1]] = 1
    for quality in (0, 1):
        with pytest.warns(UserWarning), hypersift.open_scene(path, quality=quality) as scene:
            assert_not_interleaved(scene.wavelengths.centres, vnir, swir)
            lines, samples = scene.grid.swath.lines_and_samples(slice(None), slice(None))
            faulty = (layer(PATCHES[0])[lines, samples] > 0) & (quality == 0)
            np.testing.assert_array_equal(np.isnan(scene.to_array()[..., 0]), (samples < 0) | faulty)


def test_neon_radiance_is_its_whole_part_and_its_fraction(tmp_path):
    radiance, group = 30 * ground(), "SITE/Radiance"
    whole, fraction = np.floor(radiance).astype("u1"), np.round(radiance % 1 * 50_000).astype("u2")
    whole[PATCHES[0]] = 255
    arrays = {
        f"{group}/RadianceIntegerPart": whole,
        f"{group}/RadianceDecimalPart": fraction,
        f"{group}/Metadata/Spectral_Data/Wavelength": WAVELENGTHS,
        f"{group}/Metadata/Spectral_Data/FWHM": widths(WAVELENGTHS),
        f"{group}/Metadata/Coordinate_System/EPSG Code": np.bytes_("32611"),
        f"{group}/Metadata/Coordinate_System/Map_Info": np.bytes_("UTM, 1, 1, 500000, 4200000, 1, 1, 11, North"),
    }
    attributes = {
        f"{group}/RadianceIntegerPart": {"Data_Ignore_Value": 255.0},
        f"{group}/RadianceDecimalPart": {"Scale_Factor": 50_000.0},
    }
    with pytest.warns(UserWarning, match="radiance"):
        assert_image(write_hdf(tmp_path / "neon.h5", arrays, attributes), without(radiance, PATCHES[0]))


@pytest.mark.parametrize("given", ["zip", "folder", "one band"])
def test_hyperion_is_a_file_for_each_band(tmp_path, given):
    (folder := tmp_path / "EO1H0410342011001110KF").mkdir()
    numbers = counts(np.repeat(ground()[:12, :12, :22], 11, axis=2), 1e-4)
    for band in range(242):
        path = write_tif(folder / f"{folder.name}_B{band + 1:03}_L1T.TIF", numbers[..., band])
    paths = {"zip": shutil.make_archive(tmp_path / "scene", "zip", folder), "folder": folder, "one band": path}
    with pytest.warns(UserWarning, match="radiance"), hypersift.open_scene(paths[given]) as scene:
        centres, array = scene.wavelengths.centres, scene.to_array()
    # The USGS lists band 8 at 426.82 nm and band 224 at 2395.50 nm, and divides by 40 and 80.
    np.testing.assert_allclose(centres[[0, -1]], [426.82, 2395.50], atol=0.1)
    np.testing.assert_allclose(array[..., [0, -1]], numbers[..., [7, 223]] / [40, 80], rtol=1e-6)
    assert (np.diff(centres) > 0).all()


def test_a_dataset_in_a_zip_by_gdals_own_name_is_opened_and_surveyed(tmp_path):
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        for name, image in (("a.tif", ground()[::-1]), ("b.tif", ground())):
            archive.write(write_tif(tmp_path / name, image, WAVELENGTHS), f"inside/{name}")
    with pytest.raises(hypersift.HyperSiftError, match=r"holds 2 scenes.*a\.tif"):
        hypersift.open_scene(tmp_path / "two.zip")
    assert_image(path := f"/vsizip/{tmp_path}/two.zip/inside/b.tif", ground())
    library = write_library(tmp_path / "ore.csv", {"Ore": ore(WAVELENGTHS)})
    assert main(["detect", path, "--library", library, "--out", str(tmp_path / "out")]) == 0
