"""Which metadata holds when a scene's header and side files are partial, stale or at odds."""

import json
import re

import numpy as np
import pytest
from osgeo import gdal

from hypersift import open_scene
from hypersift.command import main

from ...making import WAVELENGTHS, write_envi, write_tif
from .read_back import FULL_COUNTS, FULL_IMAGE, check, write_netcdf
from .samples import COUNTS, IMAGE, MAP_INFO


def write_stac(path, assets, version):
    item = {"type": "Feature", "stac_version": version, "id": path.stem, "geometry": None, "links": []}
    path.write_text(json.dumps({**item, "properties": {"datetime": "2024-06-01T10:00:00Z"}, "assets": assets}))


def test_a_header_stands_for_its_own_image_and_not_a_namesake_that_has_another(tmp_path):
    write_envi(tmp_path / "flight.img", FULL_COUNTS[::-1].astype("float32"), "bip", wavelength=WAVELENGTHS + 20)
    (tmp_path / "flight.hdr").rename(tmp_path / "flight.img.hdr")
    write_envi(tmp_path / "flight.dat", FULL_IMAGE, "bil", wavelength=WAVELENGTHS, map_info=MAP_INFO)
    check(tmp_path / "flight.hdr")


def test_an_image_recalibrated_since_its_stac_item_keeps_its_own_metadata_with_a_warning(tmp_path):
    path = write_tif(tmp_path / "tile.tif", FULL_IMAGE, WAVELENGTHS)
    asset = {
        "href": "./tile.tif",
        "eo:bands": [{"center_wavelength": (centre + 12) / 1000} for centre in WAVELENGTHS],
        "raster:bands": [{"data_type": "uint16", "scale": 0.0001, "offset": -0.1}] * 41,
    }
    write_stac(tmp_path / "tile.json", {"reflectance": asset}, "1.0.0")
    assert re.search(r"tile\.json|STAC", check(path))


def test_wavelengths_in_the_bands_of_a_stac_1_1_item_with_several_assets(tmp_path):
    path = write_tif(tmp_path / "20240601_sr.tif", FULL_IMAGE)
    assets = {
        "visual": {"href": "./20240601_rgb.tif", "bands": [{"eo:center_wavelength": um} for um in (0.66, 0.56, 0.48)]},
        "sr": {"href": "./20240601_sr.tif", "bands": [{"eo:center_wavelength": nm / 1000} for nm in WAVELENGTHS]},
    }
    write_stac(tmp_path / "20240601.json", assets, "1.1.0")
    check(path)


def test_wavelengths_that_gdal_carried_from_netcdf_into_a_geotiff(tmp_path):
    source = write_netcdf(tmp_path / "cube.nc", FULL_IMAGE.transpose(2, 0, 1), ("wavelength", "y", "x"))
    gdal.Translate(str(tmp_path / "exported.tif"), source, outputSRS="EPSG:32611").FlushCache()
    check(tmp_path / "exported.tif")


def test_a_mended_header_wins_over_its_stale_copy(tmp_path):
    path = write_envi(tmp_path / "a.img", IMAGE, wavelength=WAVELENGTHS + 100)
    gdal.Info(path, stats=True)
    write_envi(tmp_path / "a.img", IMAGE, "bip", wavelength=WAVELENGTHS)
    with pytest.warns(UserWarning, match="conflict over the wavelengths: a.hdr was believed, and not a.img.aux.xml"):
        scene = open_scene(path)
    np.testing.assert_array_equal(scene.wavelengths.centres, WAVELENGTHS)
    np.testing.assert_array_equal(scene.to_array(), IMAGE)


def test_the_command_says_where_each_fact_came_from(tmp_path, capsys):
    path = write_envi(tmp_path / "a.img", COUNTS, wavelength=WAVELENGTHS + 5, map_info=MAP_INFO)
    (tmp_path / "bands.tab").write_text("".join(f"1, {300 - n}, {nm}, 20.0, 1\n" for n, nm in enumerate(WAVELENGTHS)))
    assert main(["inspect", path, "--wavelengths", str(tmp_path / "bands.tab")]) == 0
    assert {
        "Wavelengths: 420 to 2420 nm, from the tool's parameters.",
        "Scale: 10000, from a guess.",
        "Nodata value: none stated.",
        "CRS: WGS 84 / UTM zone 11N, from a.hdr.",
    } <= set(capsys.readouterr().out.splitlines())
