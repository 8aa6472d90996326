"""One cube in the layouts of netCDF, HDF5, MATLAB, NumPy and others."""

import numpy as np
import pytest
from scipy.io import savemat

from hypersift import HyperSiftError, open_scene
from hypersift.algorithms.formats.geo.gdal_access import same_crs

from ....making import UTM, WAVELENGTHS, sample
from ..read_back import FULL_IMAGE, check, opened, write_netcdf
from ..samples import IMAGE, PLACED, UNPLACED


def test_netcdf_with_one_time_step_and_x_before_y(tmp_path):
    check(write_netcdf(tmp_path / "cube.nc", FULL_IMAGE.transpose(1, 0, 2)[None], ("time", "x", "y", "wavelength")))


def test_a_compressed_matlab_struct_whose_wavelengths_tell_the_band_axis(tmp_path):
    fields = {"mask": sample().truth, "data": FULL_IMAGE.transpose(2, 0, 1), "wavelength": WAVELENGTHS[:, None]}
    savemat(tmp_path / "cube.mat", {"hsi": fields}, do_compression=True)
    scene, values, _ = opened(tmp_path / "cube.mat")
    np.testing.assert_allclose(values, FULL_IMAGE, atol=1e-6)
    np.testing.assert_allclose(scene.wavelengths.centres, WAVELENGTHS)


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
