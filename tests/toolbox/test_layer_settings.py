"""What is set on a scene's layer overrules its file."""

import json
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..making import WAVELENGTHS, read, sample, write_tif
from .helpers import Log, add_layer, run, set_crs_and_nodata

DATA = sample()
IMAGE = sample().image


def mean_power(image):
    return 10 * np.log10(np.mean(np.square(image), axis=2))


def test_a_crs_and_a_nodata_value_that_are_set_on_the_layer_hold(tmp_path, library, out, context):
    image = DATA.image.copy()
    image[:3, :, 5] = 7
    layer = context.project().mapLayer(
        add_layer(context, write_tif(tmp_path / "a.tif", image, WAVELENGTHS), QgsRasterLayer)
    )
    set_crs_and_nodata(layer, "EPSG:32733", 7)
    log = Log()
    run("detect", log, context, INPUT=layer.id(), LIBRARY=library, SCORE=out / "s.tif", DETECTIONS=out / "d.gpkg")
    assert QgsRasterLayer(str(out / "s.tif")).crs() == QgsVectorLayer(str(out / "d.gpkg")).crs() == layer.crs()
    np.testing.assert_array_equal(np.isnan(read(out / "s.tif")), image[..., 5] == 7)
    assert "168 pixels (6.2%) left out for lack of data in some bands only, mostly in band 6" in log.warnings


def test_wavelengths_in_the_layers_properties_hold(tmp_path, out, context):
    layer = context.project().mapLayer(add_layer(context, write_tif(tmp_path / "a.tif", DATA.image), QgsRasterLayer))
    for number, centre_nm in enumerate(WAVELENGTHS.tolist(), 1):
        layer.setCustomProperty(f"QGISPAM/band/{number}//wavelength", centre_nm / 1000)
    facts = json.loads(
        Path(run("inspect", context=context, INPUT=layer.id(), OUTPUT=out / "f.json")["OUTPUT"]).read_text()
    )
    assert facts["wavelengths_nm"] == WAVELENGTHS.tolist() and facts["sources"]["wavelengths"] == "the layer's settings"


def test_zero_is_data_once_the_layers_source_nodata_is_switched_off(out, tmp_path):
    image = IMAGE.copy()
    image[4:8, 4:8, 0] = 0  # Shadow, clipped in the blue.
    layer = QgsRasterLayer(write_tif(tmp_path / "shadow.tif", image, WAVELENGTHS, nodata=0))
    for band in range(1, 42):
        layer.dataProvider().setUseSourceNoDataValue(band, False)
    run("meanpower", INPUT=layer, OUTPUT=out / "power.tif")
    np.testing.assert_allclose(read(out / "power.tif"), mean_power(image), atol=1e-3)


def test_bands_that_enmap_box_marks_bad_on_the_layer_are_left_out(scene, out):
    layer = QgsRasterLayer(scene)
    for band in range(1, 42):
        layer.setCustomProperty(f"QGISPAM/band/{band}//bad_band_multiplier", int(band > 10))
    run("meanpower", INPUT=layer, OUTPUT=out / "power.tif")
    np.testing.assert_allclose(read(out / "power.tif"), mean_power(IMAGE[..., 10:]), atol=1e-3)
