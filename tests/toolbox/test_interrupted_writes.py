"""A full disk or a kill leaves the user's files as they were."""

import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingException,
)

from hypersift.algorithms.version import ROOT

from ..making import sample, write_tif
from .helpers import add_layer, file_size_limit, layer_contents, run


def test_a_full_disk_leaves_the_geopackage_and_the_other_outputs_as_they_were(scene, library, fieldwork, out, context):
    add_layer(context, f"{fieldwork}|layername=samples")
    (out / "score.tif").write_text("earlier")
    before, outputs = layer_contents(fieldwork), {"SCORE": out / "score.tif", "DETECTIONS": fieldwork}
    with (
        file_size_limit(fieldwork.stat().st_size),
        pytest.raises(QgsProcessingException, match="disk is full") as refusal,
    ):
        run("detect", context=context, INPUT=scene, LIBRARY=library, FALSE_ALARM_RATE=0.1, **outputs)
    assert not re.search("sqlite|INSERT|COMMIT", str(refusal.value))
    assert layer_contents(fieldwork) == before and [path.read_text() for path in out.iterdir()] == ["earlier"]


def test_a_kill_while_a_layer_is_added_leaves_the_geopackage_as_it_was(tmp_path, fieldwork):
    score = write_tif(tmp_path / "s.tif", np.random.default_rng(0).random((420, 420), np.float32))
    before, journal = layer_contents(fieldwork), Path(f"{fieldwork}-journal")
    parameters = {"SCORE": score, "THRESHOLD": 0.9, "DETECTIONS": f"{fieldwork}|layername=found"}
    code = f"import tests, headless; headless.run('extract', {parameters!r})"
    process = subprocess.Popen([sys.executable, "-c", code], cwd=ROOT)
    while not journal.exists() and process.poll() is None:
        time.sleep(0.002)
    time.sleep(0.05)
    process.kill()
    assert process.wait() and journal.exists() and layer_contents(fieldwork) == before
    assert run("extract", **parameters)["COUNT"] == len(layer_contents(fieldwork)["found"]) > 10_000


def test_a_cube_too_large_for_the_drive_leaves_the_earlier_one_and_a_plain_message(scene, library, out):
    resource = pytest.importorskip("resource")
    path = out / "implanted.tif"
    write_tif(path, sample().truth.astype("uint8"))
    before, limits, message = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE), ""
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))  # As FAT32 does at 4 GB.
    try:
        run("implant", INPUT=scene, LIBRARY=library, FILL=0.5, OUTPUT=path)
    except QgsProcessingException as error:
        message = str(error)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(out.iterdir()) == [path] and path.read_bytes() == before
    assert re.search("(?i)space|full|too large", message.replace(str(out), ""))
    assert not re.search(r"Traceback|TIFF[A-Z]|_tiff", message)
