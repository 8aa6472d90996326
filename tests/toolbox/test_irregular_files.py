"""The made-up files that the first release misread, with their right values."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsRasterLayer

import hypersift

from ..making import read
from ..shared import DATA, listed, needs_data
from .helpers import Log, run

pytestmark = needs_data
ENTRIES = listed(DATA / "faults" / "expected.json")


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    """A copy, since QGIS leaves its statistics beside a raster."""
    return shutil.copytree(DATA / "faults", tmp_path_factory.mktemp("data") / "faults", copy_function=shutil.copyfile)


@pytest.mark.parametrize(
    "entry", [entry for entry in ENTRIES if "scene" in entry], ids=lambda entry: entry["scene"][-24:]
)
def test_a_scene(faults, out, entry):
    given = {
        "INPUT": faults / entry["scene"],
        "WAVELENGTHS": faults / entry["wavelengths"] if "wavelengths" in entry else "",
    }
    log = Log()
    facts = json.loads(Path(run("inspect", log, **given, OUTPUT=out / "facts.json")["OUTPUT"]).read_text())
    assert [facts[key] for key in ("height", "width", "bands")] == entry["shape"]
    if "pixel" not in entry:
        return
    assert [min(facts["wavelengths_nm"]), max(facts["wavelengths_nm"])] == [entry["first_nm"], entry["last_nm"]]
    run("classical", **given, METHOD=7, SCORE=out / "score.tif")
    assert np.isnan(read(out / "score.tif")).sum() == sum(facts["missing_pixels"].values()) == entry["missing_pixels"]
    if "epsg" in entry:
        assert QgsRasterLayer(str(out / "score.tif")).crs().authid() == f"EPSG:{entry['epsg']}"
    if entry["scene"] == "aster.tif":
        assert "another scale would fit them too. SCALE overrules that." in log.warnings
        return
    assert bool(log.warnings) == (entry["scene"] == "mended_wavelengths.img")
    pixel = hypersift.open_scene(given["INPUT"], "", None, given["WAVELENGTHS"]).pixel(*entry["pixel"]).pixels
    assert (pixel.size, pixel.mean()) == (entry["shape"][2], pytest.approx(entry["mean_reflectance"], abs=2e-4))


@pytest.mark.parametrize(
    "entry", [entry for entry in ENTRIES if "library" in entry], ids=lambda entry: entry["library"]
)
def test_a_library(faults, out, entry):
    if entry["library"] == "commas.csv":
        with pytest.raises(hypersift.HyperSiftError, match="If commas mark decimals"):
            hypersift.read_library(faults / entry["library"])
        return
    assert run("spectra", LIBRARY=faults / entry["library"], OUTPUT=out / "s.csv")["COUNT"] == entry["spectra"]
    axis, first = np.genfromtxt(out / "s.csv", delimiter=",", skip_header=1, usecols=(0, 1)).T
    assert [axis.min(), axis.max()] == [entry["first_nm"], entry["last_nm"]]
    assert np.nanmean(first) == pytest.approx(entry["mean_reflectance"], abs=2e-4)
    assert hypersift.read_library(faults / entry["library"]).names[0].startswith(entry.get("first_name", ""))
