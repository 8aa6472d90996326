"""A sound file that this system cannot open is not called damaged."""

import shutil
import sys

import pytest
from osgeo import gdal

from hypersift import HyperSiftError, open_scene

from ..samples import netcdf_by_gdal


def test_a_driver_that_gdal_lacks_is_named(tmp_path):
    path, drivers = netcdf_by_gdal(tmp_path), [gdal.GetDriverByName(name) for name in ("netCDF", "HDF5")]
    for driver in drivers:
        driver.Deregister()
    try:
        with pytest.raises(HyperSiftError, match="lacks its netCDF driver"):
            open_scene(path)
    finally:
        for driver in drivers:
            driver.Register()


def test_netcdf_in_a_folder_with_a_chinese_name_is_read_or_on_windows_the_name_is_blamed(tmp_path):
    (tmp_path / "数据").mkdir()
    path = netcdf_by_gdal(tmp_path)
    try:
        with open_scene(shutil.copy(path, tmp_path / "数据")) as scene, open_scene(path) as original:
            assert scene.shape == original.shape
    except HyperSiftError as error:
        assert sys.platform == "win32" and "only English letters" in str(error)
