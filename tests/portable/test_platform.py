"""What differs between Linux and Windows, other than staging. These need no GDAL."""

import os
import re
import sys

import numpy as np
import pytest
import threadpoolctl
from checkout import ROOT

import hypersift
from hypersift import command
from hypersift.algorithms.errors import how_to_install
from hypersift.algorithms.formats.paths import fingerprint, is_same_file, matches_of
from hypersift.algorithms.numerics.cubes.blas import single_threaded_blas

from ..formats.libraries.samples import write_sli


def test_files_are_compared_and_not_their_paths(out):
    for name in ("scene.tif", "twin.tif"):
        (out / name).write_bytes(b"pixels")
    path = str(out / "scene.tif")
    spellings = [out / ".." / "out" / "scene.tif", *([path.lower(), path.upper()] if os.name == "nt" else [])]
    assert all(is_same_file(path, spelling) for spelling in spellings) and not is_same_file(path, out / "twin.tif")


@pytest.mark.parametrize("size", [1, 70_000, 4_000_000])
def test_a_fingerprint_sees_every_byte_of_a_small_file(out, size):
    (out / "a").write_bytes(bytes(size))
    for place in np.random.default_rng(0).integers(size, size=5).tolist() + [0, size - 1]:
        (out / "b").write_bytes(bytes(place) + b"\1" + bytes(size - place - 1))
        assert fingerprint(out / "a") != fingerprint(out / "b")


def test_a_pattern_on_a_drive_that_is_absent_matches_nothing(out):
    (out / "day[1]").mkdir()
    (out / "day[1]" / "a.tif").touch()
    assert matches_of(str(out / "day[1]" / "*.tif")) == [str(out / "day[1]" / "a.tif")]
    assert matches_of("Q:\\flights\\*.tif") == matches_of("*.nothing") == []


def test_a_librarys_header_is_found_in_any_letter_case(out):
    write_sli(out / "Lib.sli")
    expected = hypersift.read_library(out / "Lib.sli").names
    (out / "Lib.sli").rename(out / "lib.sli")
    assert hypersift.read_library(out / "lib.sli").names == expected


def test_blas_is_held_to_one_thread_and_then_let_go():
    def counts():
        return {each["filepath"]: each["num_threads"] for each in threadpoolctl.threadpool_info()}

    if not any(each["internal_api"] == "openblas" for each in threadpoolctl.threadpool_info()):
        pytest.skip("NumPy does not use OpenBLAS here")
    with threadpoolctl.threadpool_limits(2):
        with single_threaded_blas():
            held = [path for path, count in counts().items() if count == 1]
        assert held and not any("scipy.libs" in path for path in held) and set(counts().values()) == {2}


def test_the_command_runs_with_no_standard_streams(monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, None)
    feedback = command._Console().feedback
    feedback.progress(0.5)
    feedback.warn("A warning")
    assert feedback.warned == ["A warning"]


def test_no_advice_to_install_lets_pip_replace_numpy():
    assert f"pip install pyqtgraph numpy=={np.__version__} " in how_to_install("pyqtgraph")
    lines = re.findall(r".*pip.*install.*(?:scipy|pyqtgraph).*", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert lines and all("numpy==" in line for line in lines)
