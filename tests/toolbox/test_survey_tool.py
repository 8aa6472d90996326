"""A survey's folder under reruns, other searches and a second survey at the same time."""

import csv
import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsField,
    QgsProcessingException,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

from hypersift.command import main

from ..making import UTM, WAVELENGTHS, dip, rows_of, sample, write_library, write_tif
from .helpers import (
    Log,
    add_layer,
    covers_target,
    features_in,
    finds_target,
    layer_contents,
    run,
)

DATA = sample()
COMMAND = "import sys, checkout; from hypersift.command import main; sys.exit(main(sys.argv[1:]))"
BUSY = "(?i)wait|another|in use"


@pytest.fixture
def two_targets(tmp_path):
    return write_library(tmp_path / "two.csv", {"Ore": sample().atoms[0], "Slope": np.linspace(0.7, 0.1, 41)})


def write_scenes(folder, count, **settings):
    folder.mkdir()
    for index in range(count):
        write_tif(folder / f"line{index}.tif", sample(seed=index).image, WAVELENGTHS, **settings)
    return folder


def command(scenes, library, out, target="Ore"):
    return ["detect", str(scenes), "--library", library, "--targets", target, "--out", str(out)]


def start(arguments):
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen([sys.executable, "-c", COMMAND, *arguments], env=environment, **pipes)


def test_a_rerun_of_a_survey_keeps_the_users_fields_and_layers(scene, library, out, fieldwork, context):
    survey = {"SCENES": scene, "LIBRARY": library, "TARGETS": "ore", "OUTPUT": out}
    path = run("survey", **survey, FALSE_ALARM_RATE=0.02)["DETECTIONS"]
    gdal.VectorTranslate(path, str(fieldwork), accessMode="update")
    layer = context.project().mapLayer(add_layer(context, f"{path}|layername=detections"))
    layer.startEditing()
    layer.addAttribute(QgsField("note", QVariant.String))
    last = layer.featureCount()
    for rank in (1, last):
        layer.changeAttributeValue(rank, layer.fields().indexOf("note"), f"visit {rank}")
    assert layer.commitChanges()
    before = layer_contents(path)
    run("survey", **survey, FALSE_ALARM_RATE=0.02)
    assert run("survey", **{**survey, "SCENES": f"{scene}f"})["FAILED"] == 1 and layer_contents(path) == before
    run("survey", **survey)
    assert [row["note"] for row in rows_of(path, "detections")[:2]] == ["visit 1", None]
    assert [row["note"] for row in rows_of(path, "superseded")] == [f"visit {last}"]
    assert all(layer_contents(path)[name] == before[name] for name in ("samples", "area"))


def test_other_scenes_and_targets_join_a_surveys_folder_under_their_own_names(scene, tmp_path, out):
    library = write_library(tmp_path / "two.csv", {"Ore": DATA.atoms[0], "Gangue": dip(900)})
    other = write_tif(tmp_path / "other.tif", sample(seed=1).image, WAVELENGTHS)
    run("survey", SCENES=scene, LIBRARY=library, TARGETS="Ore", OUTPUT=out)
    rows, score = rows_of(out / "detections.gpkg"), (out / "scene_score.tif").read_bytes()
    for scenes, target in ((other, "Ore"), (scene, "Gangue"), (scene, "Ore")):
        run("survey", SCENES=scenes, LIBRARY=library, TARGETS=target, OUTPUT=out)
    assert [row for row in rows_of(out / "detections.gpkg") if row["scene"] == "scene"] == rows
    assert (out / "scene_score.tif").read_bytes() == score
    table = csv.DictReader((out / "summary.csv").read_text(encoding="utf-8").splitlines())
    assert {row["score"]: (row["targets"], row["status"]) for row in table} == {
        "scene_score.tif": ("Ore", "skipped"),
        "other_score.tif": ("Ore", "earlier"),
        "scene_Gangue_score.tif": ("Gangue", "earlier"),
    }


def test_a_second_survey_in_one_folder_is_told_to_wait(scene, library, out):
    survey, refusals, log = {"SCENES": scene, "LIBRARY": library, "OUTPUT": out}, [], Log()

    def intrude(_):
        if not refusals:
            with pytest.raises(QgsProcessingException) as refusal:
                run("survey", **survey, TARGETS="Ore B")
            refusals.append(str(refusal.value))

    log.progressChanged.connect(intrude)
    assert run("survey", log, **survey)["DONE"] == 1 and "Wait for it, or choose another folder" in refusals[0]
    assert [path.name for path in out.glob("*.tif")] == ["scene_score.tif"]


def test_a_rerun_keeps_a_column_of_notes_added_to_the_summary(library, out, tmp_path):
    scenes = write_scenes(tmp_path / "scenes", 1)
    assert main(command(scenes, library, out)) == 0
    titles, *rows = csv.reader((out / "summary.csv").read_text(encoding="utf-8-sig").splitlines())
    with open(out / "summary.csv", "w", encoding="utf-8-sig", newline="") as file:  # As Excel saves it.
        csv.writer(file).writerows([[*titles, "notes"], *([*row, "cloud in the north"] for row in rows)])
    write_tif(scenes / "later.tif", sample(seed=1).image, WAVELENGTHS)
    assert main(command(scenes, library, out)) == 0
    assert finds_target(out / "later_score.tif")
    assert any(b"cloud in the north" in path.read_bytes() for path in out.rglob("*.csv"))


def test_a_scene_of_the_same_name_from_another_flight_does_not_replace_results(library, out, tmp_path):
    east = (UTM[0] + 30_000, *UTM[1:])
    assert main(command(write_scenes(tmp_path / "june", 1), library, out)) == 0
    code = main(command(write_scenes(tmp_path / "july", 1, transform=east), library, out))
    assert code in (0, 2)
    places = [UTM] if code else [UTM, east]
    assert sorted(gdal.Open(str(path)).GetGeoTransform() for path in out.rglob("*_score.tif")) == places
    detections = QgsVectorLayer(f"{out / 'detections.gpkg'}|layername=detections")
    assert all(covers_target(detections, place) for place in places)


def test_a_second_survey_in_one_qgis_is_turned_away_from_a_link_to_the_folder(two_targets, out, tmp_path):
    scenes, answers = write_scenes(tmp_path / "scenes", 3), []
    (tmp_path / "link").symlink_to(out, target_is_directory=True)

    def intrude(*_):
        if not answers and any(out.glob("*_score.tif")):
            answers.append("It ran.")
            try:
                run("survey", SCENES=scenes, LIBRARY=two_targets, TARGETS="Slope", OUTPUT=tmp_path / "link")
            except QgsProcessingException as error:
                answers[0] = str(error)

    log = Log()
    log.progressChanged.connect(intrude)
    assert run("survey", log, SCENES=scenes, LIBRARY=two_targets, TARGETS="Ore", OUTPUT=out)["DONE"] == 3
    assert answers and re.search(BUSY, answers[0])
    assert all(finds_target(out / f"line{index}_score.tif") for index in range(3))


@pytest.mark.skipif(os.name != "posix", reason="Needs job control")
def test_a_command_typed_again_while_the_first_is_suspended_is_told_to_wait(library, out, tmp_path):
    arguments = command(write_scenes(tmp_path / "scenes", 12), library, out)
    runs, deadline = [start(arguments)], time.monotonic() + 120
    try:
        while not any(out.glob("*_score.tif")):
            assert runs[0].poll() is None and time.monotonic() < deadline
            time.sleep(0.002)
        runs[0].send_signal(signal.SIGSTOP)
        runs.append(start(arguments))
        answer = runs[1].communicate(timeout=120)[0]
        runs[0].send_signal(signal.SIGCONT)
        runs[0].communicate(timeout=120)
    finally:
        for process in runs:
            process.kill()
    assert runs[1].returncode and re.search(BUSY, answer) and "Traceback" not in answer
    assert runs[0].returncode == 0
    found = features_in(out / "detections.gpkg", "detections")
    assert len({feature["scene"] for feature in found}) == 12
    assert len({(feature["scene"], feature.geometry().asWkt()) for feature in found}) == len(found)
