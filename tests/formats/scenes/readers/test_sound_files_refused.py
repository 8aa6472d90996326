"""A sound file that this system cannot open is not called damaged."""

import os
import shutil
import subprocess
import sys

from checkout import ROOT

from hypersift import HyperSiftError, open_scene

from ..samples import netcdf_by_gdal


def test_a_driver_that_gdal_lacks_is_named(tmp_path):
    """It runs in a process of its own, since drivers that are put back would be tried in another order."""
    code = "import sys, tests, hypersift; hypersift.open_scene(sys.argv[1])"
    command, without = [sys.executable, "-c", code, netcdf_by_gdal(tmp_path)], {"GDAL_SKIP": "netCDF HDF5 HDF5Image"}
    done = subprocess.run(command, cwd=ROOT, env=os.environ | without, capture_output=True, text=True)
    assert "lacks its netCDF driver" in done.stderr


def test_netcdf_in_a_folder_with_a_chinese_name_is_read_or_on_windows_the_name_is_blamed(tmp_path):
    (tmp_path / "数据").mkdir()
    path = netcdf_by_gdal(tmp_path)
    try:
        with open_scene(shutil.copy(path, tmp_path / "数据")) as scene, open_scene(path) as original:
            assert scene.shape == original.shape
    except HyperSiftError as error:
        assert sys.platform == "win32" and "only English letters" in str(error)
