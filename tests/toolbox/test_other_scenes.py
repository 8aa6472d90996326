"""Scenes as other programs write them, read back against the array that was written."""

import json
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from qgis.core import QgsRasterLayer
from scipy.io import netcdf_file, savemat

import hypersift

from ..making import UTM, WAVELENGTHS, read, sample, wkt, write_envi, write_library, write_tif
from .helpers import Log, run

IMAGE = sample().image
COUNTS = np.round(IMAGE * 10_000).astype("int16")
MAP_INFO = ["UTM", 1, 1, UTM[0], UTM[3], 30, 30, 11, "North", "WGS-84"]


def opened(path):
    """The scene, its values and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scene = hypersift.open_scene(str(path))
        values = scene.to_array()
    said = "\n".join(str(warning.message) for warning in caught if issubclass(warning.category, UserWarning))
    return scene, values, said.replace(str(Path(path).parent), "")


def check(path, image=IMAGE):
    """Returns the warnings."""
    scene, values, said = opened(path)
    np.testing.assert_allclose(values, image, atol=1e-4)
    np.testing.assert_allclose(scene.wavelengths.centres, WAVELENGTHS, atol=0.01)
    np.testing.assert_allclose(scene.grid.transform, UTM)
    assert osr.SpatialReference(scene.grid.crs).IsSame(osr.SpatialReference(wkt(32611)))
    return said


def write_netcdf(path, values, axes, **attributes):
    """Classic netCDF by the CF conventions. The axes are named in the order of the values."""
    coordinates = {
        "time": ([19_000], "days since 1970-01-01", "time"),
        "wavelength": (WAVELENGTHS, "nm", "radiation_wavelength"),
        "x": (UTM[0] + 15 + 30 * np.arange(56), "m", "projection_x_coordinate"),
        "y": (UTM[3] - 15 - 30 * np.arange(48), "m", "projection_y_coordinate"),
    }
    with netcdf_file(path, "w") as file:
        file.Conventions = "CF-1.8"
        for name in axes:
            points, units, standard_name = coordinates[name]
            file.createDimension(name, len(points))
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units, axis.standard_name = points, units, standard_name
        crs = file.createVariable("crs", "i", ())
        crs.grid_mapping_name, crs.crs_wkt, crs.spatial_ref = "transverse_mercator", wkt(32611), wkt(32611)
        cube = file.createVariable("reflectance", values.dtype, axes)
        cube[:] = values
        for name, value in {"grid_mapping": "crs", **attributes}.items():
            setattr(cube, name, value)
    return str(path)


def write_stac(path, assets, version):
    item = {"type": "Feature", "stac_version": version, "id": path.stem, "geometry": None, "links": []}
    path.write_text(json.dumps({**item, "properties": {"datetime": "2024-06-01T10:00:00Z"}, "assets": assets}))


def mean_power(image):
    return 10 * np.log10(np.mean(np.square(image), axis=2))


def test_netcdf_with_one_time_step_and_x_before_y(tmp_path):
    check(write_netcdf(tmp_path / "cube.nc", IMAGE.transpose(1, 0, 2)[None], ("time", "x", "y", "wavelength")))


def test_a_compressed_matlab_struct_whose_wavelengths_tell_the_band_axis(tmp_path):
    fields = {"mask": sample().truth, "data": IMAGE.transpose(2, 0, 1), "wavelength": WAVELENGTHS[:, None]}
    savemat(tmp_path / "cube.mat", {"hsi": fields}, do_compression=True)
    scene, values, _ = opened(tmp_path / "cube.mat")
    np.testing.assert_allclose(values, IMAGE, atol=1e-6)
    np.testing.assert_allclose(scene.wavelengths.centres, WAVELENGTHS)


def test_a_header_stands_for_its_own_image_and_not_a_namesake_that_has_another(tmp_path):
    write_envi(tmp_path / "flight.img", COUNTS[::-1].astype("float32"), "bip", wavelength=WAVELENGTHS + 20)
    (tmp_path / "flight.hdr").rename(tmp_path / "flight.img.hdr")
    write_envi(tmp_path / "flight.dat", IMAGE, "bil", wavelength=WAVELENGTHS, map_info=MAP_INFO)
    check(tmp_path / "flight.hdr")


def test_an_image_recalibrated_since_its_stac_item_keeps_its_own_metadata_with_a_warning(tmp_path):
    path = write_tif(tmp_path / "tile.tif", IMAGE, WAVELENGTHS)
    asset = {
        "href": "./tile.tif",
        "eo:bands": [{"center_wavelength": (centre + 12) / 1000} for centre in WAVELENGTHS],
        "raster:bands": [{"data_type": "uint16", "scale": 0.0001, "offset": -0.1}] * 41,
    }
    write_stac(tmp_path / "tile.json", {"reflectance": asset}, "1.0.0")
    assert re.search(r"tile\.json|STAC", check(path))


def test_capitalised_envi_keys_are_applied_and_commented_ones_are_not(tmp_path):
    gains = np.linspace(5e-5, 1e-4, 41)
    entries = {"Data_Gain_Values": gains, "Data_Offset_Values": [-0.05] * 41, "Wavelength": WAVELENGTHS}
    entries |= {";_data_gain_values": [1e-4] * 41, ";wavelength": WAVELENGTHS + 20, ";_byte_order": 1}
    check(
        write_envi(tmp_path / "edited.img", np.round((IMAGE + 0.05) / gains).astype("i2"), Map_Info=MAP_INFO, **entries)
    )


def test_envi_frame_offsets_are_skipped(tmp_path):
    path = tmp_path / "frames.bil"
    entries = {"wavelength": WAVELENGTHS, "map_info": MAP_INFO, "reflectance_scale_factor": 10_000}
    write_envi(path, COUNTS, "bil", 128, major_frame_offsets=[16, 4], **entries)
    path.write_bytes(bytes(128) + b"".join(b"\x11" * 16 + line.T.tobytes() + b"\x22" * 4 for line in COUNTS))
    check(path)


def test_cf_missing_value_and_valid_range_mark_pixels_beside_the_fill_value(tmp_path):
    stored, expected = COUNTS.copy(), IMAGE.copy()
    stored[:2], stored[5, 5:9, 10:], stored[7, 20:23, :6] = -32768, -1, 20_000  # Outside, unprocessed, saturated.
    expected[:2] = expected[5, 5:9] = expected[7, 20:23] = np.nan
    marks = {"_FillValue": np.int16(-32768), "missing_value": np.int16(-1), "valid_range": np.int16([-100, 16_000])}
    axes = ("wavelength", "y", "x")
    path = write_netcdf(tmp_path / "packed.nc", stored.transpose(2, 0, 1), axes, scale_factor=1e-4, **marks)
    values = opened(path)[1]
    np.testing.assert_allclose(
        np.where(np.isnan(values).any(axis=2, keepdims=True), np.nan, values), expected, atol=1e-4
    )


def test_a_mask_file_hides_clouds_whose_values_look_like_data(tmp_path):
    image, clear = IMAGE.copy(), np.ones((48, 56), bool)
    clear[20:28, 5:15] = False
    image[~clear] += 0.3
    path = write_tif(tmp_path / "clouds.tif", image, WAVELENGTHS)
    mask = gdal.Open(
        write_tif(tmp_path / "clouds.tif.msk", clear.astype("uint8") * 255, transform=None), gdal.GA_Update
    )
    mask.SetMetadata({f"INTERNAL_MASK_FLAGS_{band}": str(gdal.GMF_PER_DATASET) for band in range(1, 42)})
    del mask
    check(path, np.where(clear[..., None], IMAGE, np.nan))


def test_eight_bit_reflectance_with_no_stated_scale_is_right_or_doubted(tmp_path):
    _, values, said = opened(write_tif(tmp_path / "bytes.tif", np.round(IMAGE * 255).astype("uint8"), WAVELENGTHS))
    assert np.allclose(values, IMAGE, atol=0.005) or re.search("(?i)scale", said)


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


def test_wavelengths_in_the_bands_of_a_stac_1_1_item_with_several_assets(tmp_path):
    path = write_tif(tmp_path / "20240601_sr.tif", IMAGE)
    assets = {
        "visual": {"href": "./20240601_rgb.tif", "bands": [{"eo:center_wavelength": um} for um in (0.66, 0.56, 0.48)]},
        "sr": {"href": "./20240601_sr.tif", "bands": [{"eo:center_wavelength": nm / 1000} for nm in WAVELENGTHS]},
    }
    write_stac(tmp_path / "20240601.json", assets, "1.1.0")
    check(path)


def test_wavelengths_that_gdal_carried_from_netcdf_into_a_geotiff(tmp_path):
    source = write_netcdf(tmp_path / "cube.nc", IMAGE.transpose(2, 0, 1), ("wavelength", "y", "x"))
    gdal.Translate(str(tmp_path / "exported.tif"), source, outputSRS="EPSG:32611").FlushCache()
    check(tmp_path / "exported.tif")


def test_an_envi_image_in_a_folder_zipped_by_macos(tmp_path):
    write_envi(tmp_path / "line.img", IMAGE, "bil", wavelength=WAVELENGTHS, map_info=MAP_INFO)
    apple_double = bytes.fromhex("0005160700020000") + b"Mac OS X".ljust(16) + bytes(2)
    with zipfile.ZipFile(tmp_path / "Flight 3.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("line.hdr", "line.img"):
            archive.writestr(f"__MACOSX/Flight 3/._{name}", apple_double)
            archive.write(tmp_path / name, f"Flight 3/{name}")
            (tmp_path / name).unlink()
    check(tmp_path / "Flight 3.zip")


def test_a_core_scan_at_one_nanometre_is_binned_or_its_cost_is_told(out, tmp_path):
    fine = np.arange(420.0, 2421)
    spread = np.array([np.interp(fine, WAVELENGTHS, row) for row in np.eye(41)])
    image = IMAGE[:24, :36] @ spread + np.random.default_rng(0).normal(0, 0.004, (24, 36, len(fine)))
    path = write_envi(tmp_path / "core.img", image.astype("float32"), "bil", wavelength=np.round(fine / 1000, 3))
    library = write_library(tmp_path / "ore.csv", {"Ore": sample().atoms[0] @ spread}, fine)
    log = Log()
    run("detect", log, INPUT=path, LIBRARY=library, SCORE=out / "score.tif")
    score, truth = read(out / "score.tif"), sample().truth[:24, :36]
    assert score[truth].min() > score[~truth].max()
    binned = re.search(r"(?i)\bbin(s|ned|ning)?\b|averaged", (log.notes + log.warnings).replace(str(tmp_path), ""))
    assert binned or re.search(r"(?i)memory|slow|minute|second|\b[MG]B\b", log.warnings)
