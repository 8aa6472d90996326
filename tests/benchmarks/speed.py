"""The tools from file to file, beside an SVD, a pixel loop and Spectral Python."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import spectral
from headless import run
from threadpoolctl import threadpool_limits

import hypersift

from ..reference import srbbh_pixel
from ..shared import USGS_ZIP
from .common import JAROSITE, floor, in_turns, seconds, table, write_scene

_TOOLS = {"ACE": "classical", "strategytwo": "strategytwo", "detect": "detect"}


def main():
    with tempfile.TemporaryDirectory() as folder:
        _at_the_papers_size(Path(folder))
        for side in (500, 1000):
            _against_spectral_python(Path(folder), side)
    _library()


def _tool(tool, scene, folder, **more):
    return partial(run, tool, {"INPUT": scene, **JAROSITE, "SCORE": str(folder / "score.tif"), **more})


def _atoms(scene):
    return scene.resample(hypersift.read_library(JAROSITE["LIBRARY"]).select(JAROSITE["TARGETS"]))


def _srbbh_row(path, folder):
    """The loop is timed on 1,000 pixels and scaled up."""
    with hypersift.open_scene(path) as scene:
        image, atoms = (
            scene.read(scene.whole._replace(height=14, width=104)).values.astype(float, order="C"),
            _atoms(scene),
        )
    with threadpool_limits(1):
        loop = seconds(lambda: [srbbh_pixel(image, image, atoms, r, c) for r in range(2, 12) for c in range(2, 102)])
    ours = seconds(_tool("srbbh", path, folder), 2)
    return ours, f"{loop / 1000 * scene.most_pixels / ours:.0f} times faster than the pixel loop"


def _at_the_papers_size(folder):
    path = write_scene(folder / "small.img", 250, 190)
    matrix = hypersift.open_scene(path).to_array().reshape(-1, 186).astype(float)
    svd, two = map(seconds, (partial(np.linalg.svd, matrix, full_matrices=False), _tool("strategytwo", path, folder)))
    srbbh, ratio = _srbbh_row(path, folder)
    rows = [
        ("One thin SVD of D", f"{svd:.2f}", ""),
        ("strategytwo", f"{two:.2f}", f"{two / svd:.2f} of the SVD"),
        ("srbbh", f"{srbbh:.2f}", ratio),
    ]
    table("250 x 190 x 186", ["", "Seconds", ""], rows)


def _against_spectral_python(folder, side):
    path = write_scene(folder / "large.img", side, side)
    target = _atoms(hypersift.open_scene(path)).mean(axis=0)
    works = {
        "Spectral Python: load and ACE": lambda: spectral.ace(spectral.open_image(path[:-3] + "hdr").load(), target),
        "Floor: read once, form DᵀD": partial(floor, path, side, side),
        **{label: _tool(tool, path, folder) for label, tool in _TOOLS.items()},
        "strategytwo, whitened": _tool("strategytwo", path, folder, WHITEN=True),
    }
    times = in_turns(works, 3)
    peer, least, *_ = times.values()
    rows = [(label, f"{time:.2f}", f"{time / peer:.2f}", f"{time / least:.1f}") for label, time in times.items()]
    srbbh, ratio = _srbbh_row(path, folder)
    table(
        f"{side} x {side} x 186",
        ["", "Seconds", "Share of Spectral Python", "Times the floor"],
        [*rows, ("srbbh", f"{srbbh:.2f}", ratio, "")],
    )


def _library():
    listing = seconds(lambda: hypersift.read_library(USGS_ZIP))
    search = seconds(lambda: hypersift.read_library(USGS_ZIP).select("jarosite"))
    parsing = seconds(lambda: list(hypersift.read_library(USGS_ZIP)), 1)
    times = {"List the names": listing, "List, and parse the jarosites": search, "Parse all": parsing}
    table(
        "The USGS zip, 2,457 spectra",
        ["", "Seconds", "Share of parsing all"],
        [(label, f"{time:.2f}", f"{time / parsing:.2f}") for label, time in times.items()],
    )
