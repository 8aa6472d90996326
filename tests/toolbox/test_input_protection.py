"""No output replaces a file or a layer that the run reads, however that is reached."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsProcessingException,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..formats.libraries.samples import write_sli
from ..making import WAVELENGTHS, centre
from .helpers import add_layer, layer_contents, run


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.suffix != ".xml"}


def test_a_layer_that_is_read_is_not_replaced(scene, fieldwork, context):
    before, source = layer_contents(fieldwork), f"{fieldwork}|layername=samples"
    with pytest.raises(QgsProcessingException, match="also an input"):
        run(
            "detect",
            context=context,
            INPUT=scene,
            SAMPLES=add_layer(context, source),
            DETECTIONS=source.replace("=s", "=S"),
        )
    assert layer_contents(fieldwork) == before


@pytest.mark.parametrize("case", ["shapefile", "in FOLDER", "library's data", "header", "VRT's source", "survey"])
def test_no_file_that_is_read_is_replaced(scene, library, tmp_path, context, case):
    (tmp_path / "spectra").mkdir()
    for name in ("a.csv", "summary.csv"):
        shutil.copy(library, tmp_path / "spectra" / name)
    write_sli(tmp_path / "rocks.sli")
    (tmp_path / "scene.hdr").write_text("ENVI\nbands = 41\nfile type = TIFF\n")
    gdal.Translate(str(tmp_path / "scene.vrt"), scene)
    run("detect", INPUT=scene, LIBRARY=library, DETECTIONS=tmp_path / "found.shp")
    shapes, virtual = (
        add_layer(context, tmp_path / "found.shp"),
        add_layer(context, tmp_path / "scene.vrt", QgsRasterLayer),
    )
    tool, parameters = {
        "shapefile": ("detect", {"INPUT": scene, "SAMPLES": shapes, "DETECTIONS": tmp_path / "found.shp"}),
        "in FOLDER": ("spectra", {"FOLDER": tmp_path / "spectra", "OUTPUT": tmp_path / "spectra" / "a.csv"}),
        "library's data": ("spectra", {"LIBRARY": tmp_path / "rocks.hdr", "OUTPUT": tmp_path / "rocks.sli"}),
        "header": ("inspect", {"INPUT": add_layer(context, scene, QgsRasterLayer), "OUTPUT": tmp_path / "scene.hdr"}),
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
