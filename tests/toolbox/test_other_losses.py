"""The user's files survive a run, and its outputs are where and what they claim to be."""

import csv
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)

from hypersift.command import main

from ..making import UTM, WAVELENGTHS, centre, read, rows_of, sample, write_library, write_tif
from ..users_work import write_sites
from .helpers import Log, features_in, run

COMMAND = "import sys, checkout; from hypersift.command import main; sys.exit(main(sys.argv[1:]))"
BUSY = "(?i)wait|another|in use"


@pytest.fixture
def context():
    project, context = QgsProject(), QgsProcessingContext()
    context.setProject(project)
    yield context
    project.clear()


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


def finds_target(score):
    return sample().truth.flat[np.nanargmax(read(score))]


def covers_target(layer, transform=UTM, epsg=32611):
    """Whether QGIS draws one of the layer's features over the first block of the target."""
    assert layer.isValid() and layer.crs().isValid()
    onto = QgsCoordinateTransform(QgsCoordinateReferenceSystem(f"EPSG:{epsg}"), layer.crs(), QgsProject.instance())
    place = onto.transform(QgsPointXY(*centre(10, 12, transform)))
    return any(feature.geometry().contains(place) for feature in layer.getFeatures())


def test_a_tile_under_two_levels_of_vrt_is_not_overwritten(scene, library, tmp_path):
    mosaic, clip = str(tmp_path / "mosaic.vrt"), str(tmp_path / "clip.vrt")
    gdal.BuildVRT(mosaic, [scene]).FlushCache()
    gdal.Warp(clip, mosaic, format="VRT").FlushCache()
    np.savetxt(tmp_path / "centres.txt", WAVELENGTHS)
    before = Path(scene).read_bytes()
    with pytest.raises(QgsProcessingException, match="scene.tif|SCORE"):
        run("detect", INPUT=clip, WAVELENGTHS=tmp_path / "centres.txt", LIBRARY=library, SCORE=scene)
    assert Path(scene).read_bytes() == before


def test_the_csv_behind_a_delimited_text_layer_is_not_overwritten(scene, context, tmp_path):
    path = tmp_path / "field points.csv"
    text = "name,x,y\nOre,{},{}\n".format(*centre(10, 12))
    path.write_text(text)
    layer = QgsVectorLayer(f"{path.as_uri()}?type=csv&xField=x&yField=y&crs=EPSG:32611", "points", "delimitedtext")
    assert layer.featureCount() == 1
    context.project().addMapLayer(layer)
    with pytest.raises(QgsProcessingException, match="points|OUTPUT"):
        run("spectra", context=context, INPUT=scene, SAMPLES=layer.id(), OUTPUT=path)
    assert path.read_text() == text


def test_a_geopackage_of_raster_tiles_keeps_them_beside_the_new_layer(scene, library, truth, tmp_path):
    path = tmp_path / "basemap.gpkg"
    gdal.Translate(str(path), truth, format="GPKG", outputType=gdal.GDT_Float32).FlushCache()
    run("detect", INPUT=scene, LIBRARY=library, DETECTIONS=f"ogr:dbname='{path}' table=\"Funde Süd\" (geom)")
    np.testing.assert_array_equal(read(path), sample().truth)
    assert covers_target(QgsVectorLayer(f"{path}|layername=Funde Süd"))


def test_a_geopackage_that_is_being_edited_keeps_edits_saved_before_and_after(scene, library, tmp_path):
    path = write_sites(tmp_path / "project.gpkg")
    sites = QgsVectorLayer(f"{path}|layername=sites")
    assert sites.startEditing() and sites.changeAttributeValue(1, 1, "visited") and sites.commitChanges(False)
    run("detect", INPUT=scene, LIBRARY=library, DETECTIONS=f"{path}|layername=found")
    assert [row["note"] for row in rows_of(path, "sites")] == ["visited"]
    assert sites.changeAttributeValue(1, 1, "sampled") and sites.commitChanges()
    del sites
    assert [row["note"] for row in rows_of(path, "sites")] == ["sampled"]
    assert covers_target(QgsVectorLayer(f"{path}|layername=found"))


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


def test_erdas_pyramids_of_an_earlier_score_are_not_drawn_for_the_new_one(scene, library, out):
    path = write_tif(out / "score.tif", np.full((48, 56), 7777, "float32"))
    gdal.SetConfigOption("USE_RRD", "YES")
    try:
        gdal.Open(path).BuildOverviews("NEAREST", [2, 4])
    finally:
        gdal.SetConfigOption("USE_RRD", None)
    assert (out / "score.aux").exists()
    run("detect", INPUT=scene, LIBRARY=library, SCORE=path)
    assert finds_target(path)
    assert 7777 not in gdal.Open(path).ReadAsArray(buf_xsize=14, buf_ysize=12)


def test_the_column_types_of_an_earlier_csv_do_not_round_the_new_spectra(library, out):
    (out / "table.csv").write_text("plot,trees,shrubs\n1,20,31\n")
    (out / "table.csvt").write_text("Integer,Integer,Integer\n")  # QGIS writes this beside an exported table.
    run("spectra", LIBRARY=library, OUTPUT=out / "table.csv")
    values = [float(row["Ore A"]) for row in features_in(out / "table.csv")]
    np.testing.assert_allclose(values, sample().atoms[0], atol=1e-4)


def test_kml_overlays_a_scene_whose_crs_puts_northing_first(library, out, tmp_path):
    transform = (4_400_000, 30, 0, 3_100_000, 0, -30)
    scene = write_tif(tmp_path / "europe.tif", sample().image, WAVELENGTHS, transform, 3035)
    result = run("detect", INPUT=scene, LIBRARY=library, DETECTIONS=out / "found.kml")
    assert covers_target(QgsVectorLayer(result["DETECTIONS"]), transform, 3035)


def test_the_layer_loaded_from_a_shared_geopackage_is_the_new_one(scene, library, context, tmp_path):
    uri = f"ogr:dbname='{write_sites(tmp_path / 'project.gpkg')}' table=\"targets\" (geom)"
    destination = QgsProcessingOutputLayerDefinition(uri, context.project())
    result = run("detect", context=context, INPUT=scene, LIBRARY=library, DETECTIONS=destination)["DETECTIONS"]
    (loaded,) = context.layersToLoadOnCompletion()
    for layer in (loaded, result):
        assert covers_target(QgsProcessingUtils.mapLayerFromString(layer, context) if isinstance(layer, str) else layer)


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
