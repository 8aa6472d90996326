import pytest

from .making import WAVELENGTHS, sample, write_library, write_tif
from .shared import DATA


def pytest_runtest_setup(item):
    if item.get_closest_marker("real_data") and not DATA.is_dir():
        pytest.skip("the real data in ../shared/data is absent")


@pytest.fixture
def scene(tmp_path):
    return write_tif(tmp_path / "scene.tif", sample().image, WAVELENGTHS)


@pytest.fixture
def truth(tmp_path):
    return write_tif(tmp_path / "truth.tif", sample().truth.astype("uint8"))


@pytest.fixture
def library(tmp_path):
    return write_library(tmp_path / "library.csv", {"Ore A": sample().atoms[0], "Ore B": sample().atoms[1]})


@pytest.fixture
def out(tmp_path):
    """An empty folder, to see what a run leaves."""
    (tmp_path / "out").mkdir()
    return tmp_path / "out"
