"""No run loses what the user had. Each test goes through Processing with layers of a project, as the dialog does."""

import csv
import json
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsField,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

from hypersift.algorithms.version import ROOT

from ..formats.libraries.samples import write_sli
from ..making import WAVELENGTHS, centre, dip, read, rows_of, sample, write_library, write_tif
from .helpers import Log, box, file_size_limit, layer_of, point, run, set_crs_and_nodata

DATA = sample()


@pytest.fixture
def context():
    context, project = QgsProcessingContext(), QgsProject()
    context.setProject(project)
    yield context
    project.clear()


@pytest.fixture
def fieldwork(tmp_path):
    """A GeoPackage of the user's own."""
    path = tmp_path / "field's work.gpkg"
    for name, shape in (("samples", point(*centre(20, 30))), ("area", box(centre(1, 1), centre(45, 50)))):
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.layerName = name
        if path.exists():
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        QgsVectorFileWriter.writeAsVectorFormatV3(layer_of(shape), str(path), QgsCoordinateTransformContext(), options)
    return path


def add(context, source, kind=QgsVectorLayer):
    return context.project().addMapLayer(kind(str(source), "layer")).id()


def contents(path):
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
    return {layer.GetName(): [feature.ExportToJson() for feature in layer] for layer in layers}


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.suffix != ".xml"}


def loaded(tool, context, **parameters):
    """Run it as the dialog does, and return the layer that DETECTIONS adds to the project."""
    from processing.gui.Postprocessing import handleAlgorithmResults

    before, algorithm = (
        set(context.project().mapLayers()),
        QgsApplication.processingRegistry().createAlgorithmById(tool),
    )
    parameters["DETECTIONS"] = QgsProcessingOutputLayerDefinition(parameters["DETECTIONS"], context.project())
    assert algorithm.run(parameters, context, Log())[1]
    handleAlgorithmResults(algorithm, context, Log())
    (new,) = set(context.project().mapLayers()) - before
    return context.project().mapLayer(new)


@pytest.mark.parametrize(
    ("form", "name"),
    [("{}", "detections"), ("{}|layername=found", "found"), ("ogr:dbname='{}' table=\"found\" (geom)", "found")],
)
def test_a_geopackage_that_is_read_gains_a_layer_and_keeps_the_others(scene, fieldwork, context, form, name):
    before = contents(fieldwork)
    layers = {key: add(context, f"{fieldwork}|layername={key.lower()}") for key in ("SAMPLES", "AREA")}
    output = form.format(str(fieldwork).replace("'", "\\'") if form.startswith("ogr") else fieldwork)
    run("detect", context=context, INPUT=scene, DETECTIONS=output, FALSE_ALARM_RATE=0.05, **layers)
    found = loaded("hypersift:detect", context, INPUT=scene, DETECTIONS=output, **layers)
    after = contents(fieldwork)
    assert len(after.pop(name)) == found.featureCount() >= 4 and after == before
    assert context.project().mapLayer(layers["SAMPLES"]).featureCount() == 1
    assert not [path for path in fieldwork.parent.iterdir() if path.is_dir()]


def test_a_layer_that_is_read_is_not_replaced(scene, fieldwork, context):
    before, source = contents(fieldwork), f"{fieldwork}|layername=samples"
    with pytest.raises(QgsProcessingException, match="also an input"):
        run("detect", context=context, INPUT=scene, SAMPLES=add(context, source), DETECTIONS=source.replace("=s", "=S"))
    assert contents(fieldwork) == before


@pytest.mark.parametrize("case", ["shapefile", "in FOLDER", "library's data", "header", "VRT's source", "survey"])
def test_no_file_that_is_read_is_replaced(scene, library, tmp_path, context, case):
    (tmp_path / "spectra").mkdir()
    for name in ("a.csv", "summary.csv"):
        shutil.copy(library, tmp_path / "spectra" / name)
    write_sli(tmp_path / "rocks.sli")
    (tmp_path / "scene.hdr").write_text("ENVI\nbands = 41\nfile type = TIFF\n")
    gdal.Translate(str(tmp_path / "scene.vrt"), scene)
    run("detect", INPUT=scene, LIBRARY=library, DETECTIONS=tmp_path / "found.shp")
    shapes, virtual = add(context, tmp_path / "found.shp"), add(context, tmp_path / "scene.vrt", QgsRasterLayer)
    tool, parameters = {
        "shapefile": ("detect", {"INPUT": scene, "SAMPLES": shapes, "DETECTIONS": tmp_path / "found.shp"}),
        "in FOLDER": ("spectra", {"FOLDER": tmp_path / "spectra", "OUTPUT": tmp_path / "spectra" / "a.csv"}),
        "library's data": ("spectra", {"LIBRARY": tmp_path / "rocks.hdr", "OUTPUT": tmp_path / "rocks.sli"}),
        "header": ("inspect", {"INPUT": add(context, scene, QgsRasterLayer), "OUTPUT": tmp_path / "scene.hdr"}),
        "VRT's source": ("meanpower", {"INPUT": virtual, "OUTPUT": scene}),
        "survey": (
            "survey",
            {"SCENES": scene, "LIBRARY": tmp_path / "spectra" / "summary.csv", "OUTPUT": tmp_path / "spectra"},
        ),
    }[case]
    before = files_in(tmp_path)
    with pytest.raises(QgsProcessingException, match="also an input"):
        run(tool, context=context, **parameters)
    assert files_in(tmp_path) == before


def test_a_full_disk_leaves_the_geopackage_and_the_other_outputs_as_they_were(scene, library, fieldwork, out, context):
    add(context, f"{fieldwork}|layername=samples")
    (out / "score.tif").write_text("earlier")
    before, outputs = contents(fieldwork), {"SCORE": out / "score.tif", "DETECTIONS": fieldwork}
    with (
        file_size_limit(fieldwork.stat().st_size),
        pytest.raises(QgsProcessingException, match="disk is full") as refusal,
    ):
        run("detect", context=context, INPUT=scene, LIBRARY=library, FALSE_ALARM_RATE=0.1, **outputs)
    assert not re.search("sqlite|INSERT|COMMIT", str(refusal.value))
    assert contents(fieldwork) == before and [path.read_text() for path in out.iterdir()] == ["earlier"]


def test_a_kill_while_a_layer_is_added_leaves_the_geopackage_as_it_was(tmp_path, fieldwork):
    score = write_tif(tmp_path / "s.tif", np.random.default_rng(0).random((420, 420), np.float32))
    before, journal = contents(fieldwork), Path(f"{fieldwork}-journal")
    parameters = {"SCORE": score, "THRESHOLD": 0.9, "DETECTIONS": f"{fieldwork}|layername=found"}
    code = f"import tests, headless; headless.run('extract', {parameters!r})"
    process = subprocess.Popen([sys.executable, "-c", code], cwd=ROOT)
    while not journal.exists() and process.poll() is None:
        time.sleep(0.002)
    time.sleep(0.05)
    process.kill()
    assert process.wait() and journal.exists() and contents(fieldwork) == before
    assert run("extract", **parameters)["COUNT"] == len(contents(fieldwork)["found"]) > 10_000


def test_side_files_are_replaced_with_their_output(tmp_path, scene, library, out):
    outputs = {"SCORE": out / "score.tif", "DETECTIONS": out / "found.shp"}
    equal_earth = write_tif(tmp_path / "a.tif", DATA.image, WAVELENGTHS, epsg=8857)
    run("detect", INPUT=equal_earth, LIBRARY=library, **outputs)
    assert QgsRasterLayer(str(out / "score.tif")).crs().authid() == "EPSG:8857"
    shapes = QgsVectorLayer(str(out / "found.shp"))
    assert shapes.dataProvider().createSpatialIndex() and (out / "found.qix").exists()
    run("detect", INPUT=write_tif(tmp_path / "b.tif", DATA.image, WAVELENGTHS, None), LIBRARY=library, **outputs)
    assert {path.name for path in out.iterdir()} == {
        "score.tif",
        *(f"found.{end}" for end in ("shp", "shx", "dbf", "cpg")),
    }


@pytest.mark.parametrize("output", ["memory:", "memory:Ore", "found.geojson", "found.gpkg|layername=Ore"])
def test_detections_load_over_a_scene_whose_crs_has_no_code(scene, library, out, context, output):
    layer = context.project().mapLayer(add(context, scene, QgsRasterLayer))
    layer.setCrs(QgsCoordinateReferenceSystem("PROJ:+proj=laea +lat_0=10 +lon_0=20 +ellps=WGS84"))
    destination = output if output.startswith("memory") else str(out / output)
    found = loaded("hypersift:detect", context, INPUT=layer.id(), LIBRARY=library, DETECTIONS=destination)
    best = next(found.getFeatures())
    outline = best.geometry()
    outline.transform(QgsCoordinateTransform(found.crs(), layer.crs(), context.project()))
    assert outline.contains(QgsPointXY(*centre(best["peak_row"], best["peak_col"])))
    assert (found.providerType() == "memory") == output.startswith("memory")


def test_a_crs_and_a_nodata_value_that_are_set_on_the_layer_hold(tmp_path, library, out, context):
    image = DATA.image.copy()
    image[:3, :, 5] = 7
    layer = context.project().mapLayer(add(context, write_tif(tmp_path / "a.tif", image, WAVELENGTHS), QgsRasterLayer))
    set_crs_and_nodata(layer, "EPSG:32733", 7)
    log = Log()
    run("detect", log, context, INPUT=layer.id(), LIBRARY=library, SCORE=out / "s.tif", DETECTIONS=out / "d.gpkg")
    assert QgsRasterLayer(str(out / "s.tif")).crs() == QgsVectorLayer(str(out / "d.gpkg")).crs() == layer.crs()
    np.testing.assert_array_equal(np.isnan(read(out / "s.tif")), image[..., 5] == 7)
    assert "168 pixels (6.2%) left out for lack of data in some bands only, mostly in band 6" in log.warnings


def test_wavelengths_in_the_layers_properties_hold(tmp_path, out, context):
    layer = context.project().mapLayer(add(context, write_tif(tmp_path / "a.tif", DATA.image), QgsRasterLayer))
    for number, centre_nm in enumerate(WAVELENGTHS.tolist(), 1):
        layer.setCustomProperty(f"QGISPAM/band/{number}//wavelength", centre_nm / 1000)
    facts = json.loads(
        Path(run("inspect", context=context, INPUT=layer.id(), OUTPUT=out / "f.json")["OUTPUT"]).read_text()
    )
    assert facts["wavelengths_nm"] == WAVELENGTHS.tolist() and facts["sources"]["wavelengths"] == "the layer's settings"


def test_a_rerun_of_a_survey_keeps_the_users_fields_and_layers(scene, library, out, fieldwork, context):
    survey = {"SCENES": scene, "LIBRARY": library, "TARGETS": "ore", "OUTPUT": out}
    path = run("survey", **survey, FALSE_ALARM_RATE=0.02)["DETECTIONS"]
    gdal.VectorTranslate(path, str(fieldwork), accessMode="update")
    layer = context.project().mapLayer(add(context, f"{path}|layername=detections"))
    layer.startEditing()
    layer.addAttribute(QgsField("note", QVariant.String))
    last = layer.featureCount()
    for rank in (1, last):
        layer.changeAttributeValue(rank, layer.fields().indexOf("note"), f"visit {rank}")
    assert layer.commitChanges()
    before = contents(path)
    run("survey", **survey, FALSE_ALARM_RATE=0.02)
    assert run("survey", **{**survey, "SCENES": f"{scene}f"})["FAILED"] == 1 and contents(path) == before
    run("survey", **survey)
    assert [row["note"] for row in rows_of(path, "detections")[:2]] == ["visit 1", None]
    assert [row["note"] for row in rows_of(path, "superseded")] == [f"visit {last}"]
    assert all(contents(path)[name] == before[name] for name in ("samples", "area"))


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
