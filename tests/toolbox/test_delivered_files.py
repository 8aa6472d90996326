"""The made-up files that the second release misread, misplaced or refused, with their right values."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsRasterLayer

import hypersift

from ..making import read, rows_of
from ..shared import DATA, listed, needs_data
from .helpers import Log, run

pytestmark = needs_data
ENTRIES = listed(DATA / "deliveries" / "expected.json")


def having(key):
    entries = [entry for entry in ENTRIES if key in entry]
    return pytest.mark.parametrize("entry", entries, ids=lambda entry: entry.get("scene", entry.get("library"))[-24:])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A copy, since QGIS leaves its statistics beside a raster."""
    return shutil.copytree(DATA / "deliveries", tmp_path_factory.mktemp("data") / "all", copy_function=shutil.copyfile)


@having("shape")
def test_a_scene(folder, out, entry):
    given = {
        "INPUT": folder / entry["scene"],
        "WAVELENGTHS": entry.get("wavelengths") and folder / entry["wavelengths"],
    }
    facts = json.loads(Path(run("inspect", **given, OUTPUT=out / "facts.json")["OUTPUT"]).read_text())
    assert [facts[key] for key in ("height", "width", "bands")] == entry["shape"]
    if "pixel" not in entry:
        return
    centres = list(filter(None, facts["wavelengths_nm"]))
    assert [min(centres), max(centres)] == [entry["first_nm"], entry["last_nm"]]
    run("meanpower", **given, OUTPUT=out / "power.tif")
    assert np.isnan(read(out / "power.tif")).sum() == sum(facts["missing_pixels"].values()) == entry["missing_pixels"]
    if "epsg" in entry:
        assert QgsRasterLayer(str(out / "power.tif")).crs().authid() == f"EPSG:{entry['epsg']}"
    pixel = hypersift.open_scene(given["INPUT"], "", None, given["WAVELENGTHS"] or "").pixel(*entry["pixel"]).pixels
    assert (pixel.size, pixel.mean()) == (len(centres), pytest.approx(entry["mean_reflectance"], abs=2e-4))


@having("places")
def test_a_swath_has_its_detections_in_their_places(folder, out, entry):
    given = {"INPUT": folder / entry["scene"], "LIBRARY": folder / "ocean.txt"}
    run("detect", **given, SCORE=out / "score.tif", DETECTIONS=out / "found.csv")
    found = [[float(row["longitude"]), float(row["latitude"])] for row in rows_of(out / "found.csv")[:3]]
    np.testing.assert_allclose(sorted(found), sorted(entry["places"]), atol=0.002)
    assert QgsRasterLayer(str(out / "score.tif")).crs().isValid()


@having("library")
def test_a_library(folder, out, entry):
    log, given = Log(), {"LIBRARY": folder / entry["library"], "INPUT": entry.get("on") and folder / entry["on"]}
    assert run("spectra", log, **given, OUTPUT=out / "s.csv")["COUNT"] == entry["spectra"]
    axis, first = np.genfromtxt(out / "s.csv", delimiter=",", skip_header=1, usecols=(0, 1)).T
    assert [axis.min(), axis.max()] == [entry["first_nm"], entry["last_nm"]]
    assert np.nanmean(first) == pytest.approx(entry["mean_reflectance"], abs=1e-3 if "on" in entry else 2e-4)
    assert not log.warnings
