"""Scenes in the sensor's geometry, in the layouts that missions write. All values are made up."""

import json

import numpy as np
import pytest

from tests.making import WAVELENGTHS, wkt

from .product_files import (
    PATCHES,
    SHAPE,
    Swath,
    assert_not_interleaved,
    assert_placed,
    assert_swath,
    assert_swath_flags,
    counts,
    ground,
    h5py,
    layer,
    widths,
    write_emit,
    write_hdf,
    write_netcdf,
    write_prisma,
)

NM = {"units": "nm"}
FILLED = {"_FillValue": np.float32(-9999)}
PACE_FILLED = {"_FillValue": np.float32(-32767)}
PACE_FLAGS = (
    "ATMFAIL LAND PRODWARN HIGLINT HILT HISATZEN COASTZ SPARE STRAYLIGHT CLDICE COCCOLITH TURBIDW HISOLZEN SPARE LOWLW "
    "CHLFAIL NAVWARN ABSAER SPARE MAXAERITER MODGLINT CHLWARN ATMWARN SPARE SEAICE NAVFAIL FILTER SPARE BOWTIEDEL "
    "HIPOL PRODFAIL SPARE"
)
PACE_DETECTORS = {
    "blue": np.arange(420.0, 611, 10),
    "red": np.arange(595.0, 896, 10),
    "SWIR": np.array([940.0, 1040, 1250, 1620, 2130, 2260]),
}
PACE_NM = np.concatenate(list(PACE_DETECTORS.values()))


def degrees(swath, latitude, longitude, dimensions, attributes):
    return {
        latitude: (dimensions, swath.latitude.astype(np.float32), {"units": "degrees_north", **attributes}),
        longitude: (dimensions, swath.longitude.astype(np.float32), {"units": "degrees_east", **attributes}),
    }


def write_tanager_basic(folder, swath, image, cloud=(), cirrus=()):
    transform, line, _ = swath.lookup(32611)
    framing = {"cols": line.shape[1], "epsg_code": 32611, "geotransform": transform, "rows": line.shape[0]}
    data, places = "HDFEOS/SWATHS/HYP/Data Fields", "HDFEOS/SWATHS/HYP/Geolocation Fields"
    arrays = {
        f"{data}/surface_reflectance": image.transpose(2, 0, 1),
        f"{data}/surface_reflectance_uncertainty": image.transpose(2, 0, 1) / 50,
        f"{data}/beta_cloud_mask": layer(*cloud),
        f"{data}/beta_cirrus_mask": layer(*cirrus),
        f"{data}/nodata_pixels": layer(),
        f"{places}/Latitude": swath.latitude,
        f"{places}/Longitude": swath.longitude,
    }
    bands = {"wavelengths": WAVELENGTHS, "fwhm": widths(WAVELENGTHS), "good_wavelengths": np.ones(41, np.uint8)}
    attributes = {f"{data}/surface_reflectance": bands | FILLED, places: {"Planet_Ortho_Framing": json.dumps(framing)}}
    return write_hdf(folder / "20250101_100000_00_4001_basic_sr_hdf5.h5", arrays, attributes)


def write_pace_l1b(folder, swath, image):
    variables = degrees(swath, "geolocation_data/latitude", "geolocation_data/longitude", "scans pixels", PACE_FILLED)
    for name, nm in PACE_DETECTORS.items():
        cube = image[..., np.isin(PACE_NM, nm)].transpose(2, 0, 1)
        variables[f"observation_data/rhot_{name}"] = (f"{name}_bands scans pixels", cube, PACE_FILLED)
        variables[f"sensor_band_parameters/{name}_wavelength"] = (f"{name}_bands", nm.astype(np.float32), NM)
    variables["sensor_band_parameters/SWIR_bandpass"] = ("SWIR_bands", 3 * widths(PACE_DETECTORS["SWIR"]), NM)
    path = folder / "PACE_OCI.20250101T100000.L1B.V3.nc"
    return write_netcdf(path, variables, title="PACE OCI Level-1B Data", instrument="OCI")


def write_pace_l2(folder, swath, image, flags):
    """`wavelength` lists all of the instrument's bands, and `wavelength_3d` those of the cube."""
    pixels = "number_of_lines pixels_per_line"
    meanings = {"flag_meanings": PACE_FLAGS, "flag_masks": (2 ** np.arange(32, dtype=np.uint32)).view(np.int32)}
    variables = degrees(swath, "navigation_data/latitude", "navigation_data/longitude", pixels, PACE_FILLED) | {
        "geophysical_data/rhos": (f"{pixels} wavelength_3d", image, PACE_FILLED),
        "geophysical_data/l2_flags": (pixels, flags, meanings),
        "sensor_band_parameters/wavelength": ("number_of_bands", np.arange(320.0, 2421, 25), NM),
        "sensor_band_parameters/wavelength_3d": ("wavelength_3d", WAVELENGTHS, NM),
    }
    path = folder / "PACE_OCI.20250101T100000.L2.SFREFL.V3_1.nc"
    return write_netcdf(path, variables, title="OCI Level-2 Data SFREFL", instrument="OCI")


# A swath gets the map's geotransform


@pytest.mark.parametrize("sign", [1, -1], ids=["all positive", "negative where filled in"])
def test_aviris_3_radiance_with_a_lookup_table_and_its_geotransform(tmp_path, sign):
    """EnSpec/hytools, hytools/io/netcdf.py; FujiangJi/hyperproc, hyperproc/readers/aviris.py."""
    swath, image = Swath(10), ground()
    transform, line, column = swath.lookup(32611)
    signs = np.where(np.indices(line.shape).sum(axis=0) % 2, sign, 1)
    mapping = {"spatial_ref": wkt(32611), "crs_wkt": wkt(32611), "GeoTransform": " ".join(map(str, transform))}
    table, cells = "geolocation_lookup_table", {"_FillValue": np.float32(0), "grid_mapping": "transverse_mercator"}
    cube = {"units": "uW nm-1 cm-2 sr-1", "coordinates": "lat lon", **FILLED}
    variables = degrees(swath, "lat", "lon", "lines samples", FILLED) | {
        "transverse_mercator": ("", np.bytes_(" "), mapping),
        f"{table}/easting": ("easting", transform[0] + 10 * (np.arange(line.shape[1]) + 0.5), {"units": "m"}),
        f"{table}/northing": ("northing", transform[3] - 10 * (np.arange(line.shape[0]) + 0.5), {"units": "m"}),
        f"{table}/line": ("northing easting", (signs * line).astype(np.float32), cells),
        f"{table}/sample": ("northing easting", (signs * column).astype(np.float32), cells),
        "radiance/wavelength": ("wavelength", WAVELENGTHS.astype(np.float32), NM),
        "radiance/fwhm": ("wavelength", widths(WAVELENGTHS), NM),
        "radiance/radiance": ("wavelength lines samples", image.transpose(2, 0, 1), cube),
    }
    path = write_netcdf(tmp_path / "AV320240101t100000_002_L1B_RDN_00000000_RDN.nc", variables, instrument="AVIRIS-3")
    assert_swath(path, image, radiance=True)
    assert_placed(path, swath)


def test_tanager_basic_reflectance_with_the_framing_of_its_ortho_product(tmp_path):
    """OSGeo/grass-addons, src/imagery/i.hyper/i_hyper_lib/tanager_reader.py."""
    swath, image = Swath(30), ground()
    path = write_tanager_basic(tmp_path, swath, image)
    assert_swath(path, image)
    assert_placed(path, swath)


# The place is in the file, and is lost


def test_hico_l1b_with_its_places_in_a_navigation_group(tmp_path):
    """acolite/acolite, acolite/hico/read.py and l1_convert.py."""
    nm = np.linspace(420, 1060, 41)
    swath, image = Swath(90, 153.4, -27.3), ground(nm)
    cube = {"wavelengths": nm, "fwhm": widths(nm), "scale_factor": np.float32(1e-4), "add_offset": np.float32(0)}
    variables = degrees(swath, "navigation/latitudes", "navigation/longitudes", "scan_lines samples", {})
    variables["products/Lt"] = ("scan_lines samples bands", counts(image, 1e-4, dtype=np.uint16), cube)
    path = write_netcdf(tmp_path / "H2014001100000.L1B_ISS.nc", variables)
    assert_swath(path, image, nm, radiance=True)
    assert_placed(path, swath)


def test_pace_l1b_with_three_cubes_and_its_places_in_geolocation_data(tmp_path):
    """acolite/acolite, acolite/pace/l1_convert.py; FujiangJi/hyperproc, hyperproc/readers/pace.py."""
    swath = Swath(1200)
    assert_placed(write_pace_l1b(tmp_path, swath, ground(PACE_NM)), swath)


def test_pace_l2_across_the_antimeridian(tmp_path):
    """The granule in NASA's PACE tutorial "Science Data Reprocessing and Product Versions"."""
    swath, image = Swath(1200, 179.95, 52), ground()
    path = write_pace_l2(tmp_path, swath, image, np.zeros(SHAPE, np.int32))
    assert_swath(path, image)
    assert_placed(path, swath)


# A product's other levels are refused


def test_prisma_l2b_radiance_with_a_range_for_each_detector(tmp_path):
    """FujiangJi/hyperproc, hyperproc/readers/prisma.py."""
    swath, image = Swath(30, 9.1, 45.4), ground()
    path = write_prisma(tmp_path, "2B", swath, image)
    assert_swath(path, image, radiance=True)
    assert_placed(path, swath)


# Quality flags are ignored in silence


@pytest.mark.parametrize(
    ("cube_name", "mask_name", "before"),
    [
        (
            "EMIT_L2A_RFL_001_20240101T100000_2400107_002.nc",
            "EMIT_L2A_MASK_002_20240101T100000_2400107_002.nc",
            ["Spacecraft Flag", "Dilated Cloud Flag", "AOD550", "H2O (g cm-2)", "Aggregate Flag"],
        ),
        ("EMIT_L2A_RFL_002_20240101T100000.nc", "EMIT_L2A_MASK_003_20240101T100000.nc", ["Dilated Cloud Flag"]),
    ],
    ids=["V002", "V003"],
)
def test_emit_mask_of_a_later_version_than_its_cube(tmp_path, cube_name, mask_name, before):
    """emit-sds/emit-sds-masks, docs/EMIT_L2A_Mask_User_Guide.md; spaceml-org/georeader, readers/emit/mask.py."""
    swath, image, pixels = Swath(60), ground(), "downtrack crosstrack bands"
    cube = {
        "reflectance": (pixels, image, FILLED),
        "sensor_band_parameters/wavelengths": ("bands", WAVELENGTHS.astype(np.float32), NM),
        "sensor_band_parameters/fwhm": ("bands", widths(WAVELENGTHS), NM),
        "sensor_band_parameters/good_wavelengths": ("bands", np.ones(41, np.uint8), {}),
    }
    path = write_emit(tmp_path / cube_name, swath, cube, "EMIT L2A Estimated Surface Reflectance 60 m")
    cloud, cirrus, learned, _ = PATCHES
    names = ["Cloud Flag", "Cirrus Flag", "Water Flag", *before]
    names += ["SpecTf-Cloud Probability", "SpecTf-Cloud Flag", "SpecTf-Buffer Distance"]
    layers = {
        "Cloud Flag": layer(cloud),
        "Cirrus Flag": layer(cirrus),
        "Dilated Cloud Flag": layer(cloud, cirrus),
        "AOD550": layer(elsewhere=0.15, dtype=float),
        "H2O (g cm-2)": layer(elsewhere=1.4, dtype=float),
        "Aggregate Flag": layer(cloud, cirrus),
        "SpecTf-Cloud Probability": layer(learned, value=0.9, elsewhere=0.1, dtype=float),
        "SpecTf-Cloud Flag": layer(learned),
        "SpecTf-Buffer Distance": layer(learned, value=0, elsewhere=9),
    }
    mask = {
        "mask": (pixels, np.dstack([layers.get(name, layer()) for name in names]).astype(np.float32), FILLED),
        "sensor_band_parameters/mask_bands": ("bands", np.array(names, h5py.string_dtype()), {}),
    }
    write_emit(tmp_path / mask_name, swath, mask, "EMIT L2A Masks 60 m")
    assert_swath_flags(path, image, [cloud, cirrus, learned])


def test_pace_l2_with_cloud_and_land_as_bits_of_one_array(tmp_path):
    """FujiangJi/hyperproc, hyperproc/readers/pace.py."""
    image, (land, cloud) = ground(), (1 << PACE_FLAGS.split().index(name) for name in ("LAND", "CLDICE"))
    flags = layer(PATCHES[0], value=land | cloud, elsewhere=land, dtype=np.int32)
    assert_swath_flags(write_pace_l2(tmp_path, Swath(1200), image, flags), image, PATCHES[:1])


def test_prisma_l1_with_a_cloud_mask_beside_its_land_cover(tmp_path):
    """FujiangJi/hyperproc, hyperproc/readers/prisma.py."""
    image = ground()
    fields = {"Cloud_Mask": layer(PATCHES[0]), "SunGlint_Mask": layer(), "LandCover_Mask": layer(elsewhere=2)}
    assert_swath_flags(write_prisma(tmp_path, "1", Swath(30), image, fields), image, PATCHES[:1], radiance=True)


def test_tanager_basic_with_its_masks_in_the_swaths_geometry(tmp_path):
    """OSGeo/grass-addons, tanager_reader.py; FujiangJi/hyperproc, hyperproc/readers/tanager.py."""
    image = ground()
    assert_swath_flags(write_tanager_basic(tmp_path, Swath(30), image, PATCHES[:1], PATCHES[1:2]), image, PATCHES[:2])


# Two detectors are interleaved


def test_pace_l1b_whose_blue_and_red_detectors_overlap(tmp_path):
    """FujiangJi/hyperproc, hyperproc/readers/pace.py."""
    image = ground(PACE_NM) + np.float32(0.03) * np.isin(PACE_NM, PACE_DETECTORS["red"])
    _, used = assert_swath(write_pace_l1b(tmp_path, Swath(1200), image), image, PACE_NM)
    assert_not_interleaved(used, *PACE_DETECTORS.values())
