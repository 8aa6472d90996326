"""A cut or garbled scene is read, or refused with a plain message."""

import os

import numpy as np
import pytest
from osgeo import gdal

from hypersift import HyperSiftError, open_scene
from hypersift.algorithms.numerics.cubes.blocks import Window

from ....making import garbled, write_envi
from ..samples import IMAGE, PLACED, UNPLACED, stack_of_files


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
