"""Features, truth and detections land where QGIS draws the pixel, whatever the georeferencing."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDistanceArea,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..making import ROTATED, UTM, WAVELENGTHS, centre, read, sample, wkt, write_tif
from .helpers import (
    add_layer,
    covers_target,
    features_in,
    layer_of,
    loaded_detections,
    point,
    run,
)

DATA = sample()
NONE = (0, 1, 0, 0, 0, -1)


def in_degrees(x, y):
    systems = (QgsCoordinateReferenceSystem(f"EPSG:{code}") for code in (32611, 4326))
    return tuple(QgsCoordinateTransform(*systems, QgsProject.instance()).transform(x, y))


@pytest.mark.parametrize("output", ["memory:", "memory:Ore", "found.geojson", "found.gpkg|layername=Ore"])
def test_detections_load_over_a_scene_whose_crs_has_no_code(scene, library, out, context, output):
    layer = context.project().mapLayer(add_layer(context, scene, QgsRasterLayer))
    layer.setCrs(QgsCoordinateReferenceSystem("PROJ:+proj=laea +lat_0=10 +lon_0=20 +ellps=WGS84"))
    destination = output if output.startswith("memory") else str(out / output)
    found = loaded_detections("hypersift:detect", context, INPUT=layer.id(), LIBRARY=library, DETECTIONS=destination)
    best = next(found.getFeatures())
    outline = best.geometry()
    outline.transform(QgsCoordinateTransform(found.crs(), layer.crs(), context.project()))
    assert outline.contains(QgsPointXY(*centre(best["peak_row"], best["peak_col"])))
    assert (found.providerType() == "memory") == output.startswith("memory")


def test_kml_overlays_a_scene_whose_crs_puts_northing_first(library, out, tmp_path):
    transform = (4_400_000, 30, 0, 3_100_000, 0, -30)
    scene = write_tif(tmp_path / "europe.tif", sample().image, WAVELENGTHS, transform, 3035)
    result = run("detect", INPUT=scene, LIBRARY=library, DETECTIONS=out / "found.kml")
    assert covers_target(QgsVectorLayer(result["DETECTIONS"]), transform, 3035)


@pytest.mark.parametrize("kind", ["plain", "rotated", "south up", "control points", "no CRS", "no geotransform"])
def test_a_picked_pixel_comes_back_where_it_was_picked(tmp_path, out, kind):
    transform = {
        "rotated": ROTATED,
        "control points": ROTATED,
        "south up": (*UTM[:5], 30),
        "no geotransform": NONE,
    }.get(kind, UTM)
    stored = None if kind in ("control points", "no geotransform") else transform
    scene = write_tif(tmp_path / "a.tif", DATA.image, WAVELENGTHS, stored, None if kind == "no CRS" else 32611)
    if kind == "control points":
        corners = [gdal.GCP(*gdal.ApplyGeoTransform(transform, x, y), 0, x, y) for x in (0, 56) for y in (0, 48)]
        gdal.Open(scene, gdal.GA_Update).SetGCPs(corners, wkt(32611))
    place = centre(20, 30, transform)
    samples = layer_of(point(*place)) if kind.startswith("no") else layer_of(point(*in_degrees(*place)), epsg=4326)
    run("classical", INPUT=scene, SAMPLES=samples, SCORE=out / "score.tif")
    run("extract", SCORE=out / "score.tif", THRESHOLD=0.9999, DETECTIONS=out / "found.gpkg")
    (found,) = features_in(out / "found.gpkg")
    assert read(out / "score.tif")[20, 30] == pytest.approx(1)
    assert tuple(found.geometry().centroid().asPoint()) == pytest.approx(place)
    drawn = QgsRasterLayer(str(out / "score.tif"))
    assert drawn.extent() == QgsRasterLayer(scene).extent()
    assert drawn.dataProvider().sample(QgsPointXY(*place), 1)[0] == pytest.approx(1)
    assert run("evaluate", SCORES=[drawn], TRUTH_FEATURES=samples)["AUC"] == 1


@pytest.mark.parametrize(
    ("transform", "epsg"),
    [((10, 0.001, 0, 60, 0, -0.001), 4326), ((1e6, 50, 0, 8e6, 0, -50), 3857), ((6e6, 10, 0, 2e6, 0, -10), 2227)],
)
def test_areas_are_square_metres_on_the_ground(tmp_path, out, transform, epsg):
    run(
        "extract",
        SCORE=write_tif(tmp_path / "s.tif", np.eye(4, dtype="f4"), None, transform, epsg),
        THRESHOLD=0.5,
        DETECTIONS=out / "d.gpkg",
    )
    (found,), measure = features_in(out / "d.gpkg"), QgsDistanceArea()
    measure.setSourceCrs(QgsCoordinateReferenceSystem(f"EPSG:{epsg}"), QgsProject.instance().transformContext())
    measure.setEllipsoid("WGS84")
    assert found["area_m2"] == pytest.approx(measure.measureArea(found.geometry()), rel=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        "-tr 10 10",
        "-t_srs EPSG:4326 -ts 400 400",
        "-te 500300 4198800 501500 4199900 -tr 30 30",
        "-dstnodata 0 -srcnodata 0",
    ],
)
def test_truth_on_another_grid_is_aligned(tmp_path, truth, options):
    gdal.Warp(str(tmp_path / "moved.tif"), truth, options=options)
    assert run("evaluate", SCORES=[truth], TRUTH=tmp_path / "moved.tif")["AUC"] == 1
