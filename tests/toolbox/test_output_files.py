"""An output's overviews and side files are its own, and never those of an earlier one."""

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..making import WAVELENGTHS, sample, write_tif
from .helpers import features_in, finds_target, run

DATA = sample()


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


def test_a_large_output_is_tiled_bigtiff_whose_overviews_keep_peaks(tmp_path, out):
    score = np.zeros((1030, 1050), "f4")
    score[1029, 517] = 1
    run("extract", SCORE=write_tif(tmp_path / "s.tif", score), THRESHOLD=0.5, MASK=out / "mask.tif")
    dataset = gdal.Open(str(out / "mask.tif"))
    band = dataset.GetRasterBand(1)
    assert (out / "mask.tif").read_bytes()[:4] == b"II+\0" and band.GetBlockSize() == [256, 256]
    assert np.argwhere(band.GetOverview(1).ReadAsArray()).tolist() == [[64, 32]]
