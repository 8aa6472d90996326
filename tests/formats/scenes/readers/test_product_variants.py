"""Products as other programs pass them on, and the planetary archives' labels. All values are made up."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest

import hypersift
from tests.making import UTM, WAVELENGTHS, gdal, gdal_array, wkt, write_envi, write_envi_header, write_tif

from .product_files import (
    PATCHES,
    SHAPE,
    Grid,
    Swath,
    assert_image,
    assert_placed,
    assert_swath,
    counts,
    element,
    elements,
    ground,
    h5py,
    layer,
    osr,
    reference,
    widths,
    without,
    write_desis,
    write_enmap_metadata,
    write_hdf,
    write_lines,
    write_netcdf,
    write_prisma,
)
from .test_swath_products import FILLED, NM, PACE_FILLED, PACE_NM, degrees, write_pace_l1b

PIXELS, GRANULE = "downtrack crosstrack", "001_20240101T100000_2400107_002"
BANDS = {"wavelength": WAVELENGTHS, "fwhm": widths(WAVELENGTHS)}
HYPERION = np.r_[355.59 + 10.175 * np.arange(70), 851.92 + 10.0886 * np.arange(172)]
CALIBRATED = np.r_[7:57, 76:224]


def named(path, names):
    dataset = gdal.Open(path, gdal.GA_Update)
    for number, name in enumerate(names, 1):
        dataset.GetRasterBand(number).SetDescription(name)
    return path


# A swath gets the map's geotransform, or its place is lost


def test_emit_saved_flat_by_xarray_with_its_lookup_table_in_floating_point(tmp_path):
    """nasa/EMIT-Data-Resources, emit_tools.py: emit_xarray with ortho=False."""
    swath, image = Swath(60), ground()
    transform, line, column = swath.lookup(4326)
    variables = degrees(swath, "lat", "lon", PIXELS, {}) | {
        "wavelengths": ("wavelengths", WAVELENGTHS, NM),
        "radiance": (f"{PIXELS} wavelengths", image, FILLED),
        "glt_x": ("ortho_y ortho_x", np.where(column, column, np.nan), {}),
        "glt_y": ("ortho_y ortho_x", np.where(line, line, np.nan), {}),
    }
    path = write_netcdf(tmp_path / "flat.nc", variables, geotransform=transform, spatial_ref=wkt(4326))
    assert_swath(path, image, radiance=True)
    assert_placed(path, swath)


def test_emit_put_on_the_map_and_clipped_keeps_the_whole_granules_geotransform(tmp_path):
    """nasa/EMIT-Data-Resources, emit_tools.py: ortho_xr, which passes the granule's attributes on."""
    places = Grid((-117.2, 5e-4, 0, 37.5, 0, -5e-4), 4326)
    places.metres = 55
    variables = {
        "wavelengths": ("wavelengths", WAVELENGTHS, NM),
        "latitude": ("latitude", places.y, {"long_name": "Latitude (WGS-84)", "units": "degrees north"}),
        "longitude": ("longitude", places.x, {"long_name": "Longitude (WGS-84)", "units": "degrees east"}),
        "reflectance": ("latitude longitude wavelengths", ground(), FILLED),
    }
    granule = {"geotransform": [-117.5, 5e-4, 0, 37.9, 0, -5e-4], "spatial_ref": wkt(4326), "Orthorectified": "True"}
    assert_placed(write_netcdf(tmp_path / "clipped.nc", variables, **granule), places)


def test_emit_cut_along_its_track_keeps_the_whole_granules_lookup_table(tmp_path):
    """What xarray's isel does to the flat dataset: the table still counts the lines that were cut."""
    whole, kept = Swath(60), np.s_[6:]
    transform, line, column = whole.lookup(4326)
    variables = {
        "lat": (PIXELS, whole.latitude[kept], {}),
        "lon": (PIXELS, whole.longitude[kept], {}),
        "wavelengths": ("wavelengths", WAVELENGTHS, NM),
        "reflectance": (f"{PIXELS} wavelengths", ground()[kept], FILLED),
        "glt_x": ("ortho_y ortho_x", column, {}),
        "glt_y": ("ortho_y ortho_x", line, {}),
    }
    assert_placed(write_netcdf(tmp_path / "cut.nc", variables, geotransform=transform, spatial_ref=wkt(4326)), whole)


def test_emit_written_to_envi_with_its_lookup_table(tmp_path):
    """nasa/EMIT-Data-Resources, emit_tools.py: write_envi with glt_file=True."""
    swath = Swath(60)
    (west, cell, _, north, *_), line, column = swath.lookup(4326)
    place = ["Geographic Lat/Lon", 1, 1, west, north, cell, cell, "WGS-84", "units=Degrees"]
    table = np.dstack([column, line]).astype("i2")
    write_envi(
        tmp_path / f"EMIT_L2A_RFL_{GRANULE}_glt.img", table, "bil", map_info=place, band_names=["glt_x", "glt_y"]
    )
    assert_placed(write_envi(tmp_path / f"EMIT_L2A_RFL_{GRANULE}_reflectance.img", ground(), "bil", **BANDS), swath)


def test_aviris_ng_with_a_file_of_eastings_and_northings(tmp_path):
    """The IGM of AVIRIS, whose description names the zone."""
    swath = Swath(5)
    points = np.column_stack([swath.longitude.ravel(), swath.latitude.ravel()]).tolist()
    places = np.reshape(
        osr.CoordinateTransformation(reference(4326), reference(32611)).TransformPoints(points), (*SHAPE, 3)
    )
    description = "{ANG AIG VSWIR RT-Ortho IGM (easting, northing, elevation)\nUTM zone 11 North}"
    names = ["Easting (m)", "Northing (m)", "Elevation (m)"]
    write_envi(tmp_path / "ang20240101t100000_rdn_v2_igm", places, "bil", description=description, band_names=names)
    assert_placed(write_envi(tmp_path / "ang20240101t100000_rdn_v2_img", ground(), "bil", **BANDS), swath)


def test_acolite_with_an_array_for_each_band_and_places_for_each_pixel(tmp_path):
    """acolite/acolite's L2R, which has the reflectance at the top of the atmosphere too."""
    swath, image = Swath(30, 4.3, 51.2), ground()
    variables = degrees(swath, "lat", "lon", "y x", {})
    for band, nm in enumerate(WAVELENGTHS):
        variables[f"rhot_{nm:.0f}"] = ("y x", image[..., band] + 0.1, {"wavelength": nm})
        variables[f"rhos_{nm:.0f}"] = ("y x", image[..., band], {"wavelength": nm})
    path = write_netcdf(tmp_path / "PRISMA_2024_01_01_L2R.nc", variables)
    assert_swath(path, image)
    assert_placed(path, swath)


def test_places_packed_as_whole_numbers_with_a_line_that_was_not_navigated(tmp_path):
    """As Sentinel-3's and PACE's files have them, here from 0 to 360 degrees."""
    swath, packed = Swath(300), {"scale_factor": 1e-6, "_FillValue": np.int32(-(2**31))}
    variables = {"wavelength": ("wavelength", WAVELENGTHS, NM), "reflectance": ("y x wavelength", ground(), {})}
    for name, values in (("latitude", swath.latitude), ("longitude", swath.longitude % 360)):
        variables[name] = ("y x", counts(values, 1e-6, dtype=np.int32), packed)
        variables[name][1][30] = -(2**31)
    assert_placed(write_netcdf(tmp_path / "packed.nc", variables), swath)


@pytest.mark.parametrize("names", [("latitude", "longitude"), ("XLAT", "XLONG")])
def test_places_with_an_axis_of_one_time_known_by_their_names_or_units(tmp_path, names):
    swath = Swath(300)
    places = degrees(swath, *names, "time y x", {})
    variables = {name: (axes, values[None], units) for name, (axes, values, units) in places.items()} | {
        "wavelength": ("wavelength", WAVELENGTHS, NM),
        "reflectance": ("time wavelength y x", ground().transpose(2, 0, 1)[None], {}),
    }
    assert_placed(write_netcdf(tmp_path / "swath.nc", variables), swath)


@pytest.mark.parametrize("name", ["swath.vrt", "swath.tif"])
def test_a_raster_whose_metadata_names_its_places_as_gdal_does(tmp_path, name):
    swath, source = Swath(300), write_tif(tmp_path / "source.tif", ground(), WAVELENGTHS, transform=None)
    places = write_tif(tmp_path / "places.tif", np.dstack([swath.longitude, swath.latitude]), transform=None)
    stated = {"X_DATASET": "places.tif", "Y_DATASET": places, "X_BAND": "1", "Y_BAND": "2"}
    gdal.Translate(str(tmp_path / name), source).SetMetadata(stated, "GEOLOCATION")
    assert_placed(tmp_path / name, swath)
    Path(places).unlink()
    with pytest.warns(UserWarning, match="no coordinates"), hypersift.open_scene(tmp_path / name) as scene:
        assert not scene.grid.is_placed


def test_pace_l2_of_water_with_its_uncertainty_packed_and_its_places_at_control_points(tmp_path):
    """opengeos/HyperCoast, pace.py."""
    swath, image, packed = (
        Swath(1200),
        ground(),
        {"scale_factor": 2e-5, "add_offset": 0.5, "_FillValue": np.int16(-32767)},
    )
    cube = "number_of_lines pixels_per_line wavelength_3d"
    places = degrees(
        swath,
        "navigation_data/latitude",
        "navigation_data/longitude",
        "number_of_lines pixel_control_points",
        PACE_FILLED,
    )
    variables = places | {
        "geophysical_data/Rrs": (cube, counts(image, 2e-5, 0.5), packed),
        "geophysical_data/Rrs_unc": (cube, counts(image / 20, 2e-5, 0.5), packed),
        "sensor_band_parameters/wavelength_3d": ("wavelength_3d", WAVELENGTHS, NM),
    }
    path = write_netcdf(tmp_path / "PACE_OCI.20250101T100000.L2.OC_AOP.V3_0.nc", variables, instrument="OCI")
    assert_swath(path, image, radiance=True)
    assert_placed(path, swath)


@pytest.mark.parametrize(("zone", "epsg"), [(34, 32734), (-34, 32734), (-34, None)])
def test_tanager_ortho_south_of_the_equator(tmp_path, zone, epsg):
    """OSGeo/grass-addons, i.hyper: the corners are in StructMetadata, and the EPSG code on the grid."""
    cube = "HDFEOS/GRIDS/HYP/Data Fields/toa_radiance"
    structure = "XDim=56\nYDim=48\nUpperLeftPointMtrs=(345660.0,6286110.0)\nLowerRightMtrs=(347340.0,6284670.0)\n"
    structure += f"Projection=HE5_GCTP_UTM\nZoneCode={zone}\n"
    arrays = {cube: ground().transpose(2, 0, 1), "HDFEOS INFORMATION/StructMetadata.0": np.bytes_(structure)}
    attributes = {cube: {"wavelengths": WAVELENGTHS, **FILLED}, "HDFEOS/GRIDS/HYP": {"epsg_code": epsg} if epsg else {}}
    assert_placed(write_hdf(tmp_path / "ortho.h5", arrays, attributes), Grid((345660, 30, 0, 6286110, 0, -30), 32734))


# A product's other levels and packings


def test_pace_l1b_of_radiance(tmp_path):
    """NASA's l1bgen_oci writes Lt in place of rhot when asked to."""
    swath = Swath(1200)
    with h5py.File(path := write_pace_l1b(tmp_path, swath, ground(PACE_NM)), "r+") as file:
        for name in ("blue", "red", "SWIR"):
            file.move(f"observation_data/rhot_{name}", f"observation_data/Lt_{name}")
    assert_placed(path, swath)


@pytest.mark.parametrize("level", ["1", "2C"])
def test_prisma_as_ordered_in_a_zip_with_its_other_swaths(tmp_path, level):
    """senbox-org's PRISMA reader lists the cubes that are not co-registered, and the panchromatic image."""
    (folder := tmp_path / "order").mkdir()
    swath, image, swaths = Swath(30, 9.1, 45.4), ground(), f"HDFEOS/SWATHS/PRS_L{level}"
    with h5py.File(write_prisma(folder, level, swath, image), "r+") as file:
        if level == "1":
            file.copy(f"{swaths}_HCO", f"{swaths}_HRC")
            file[f"{swaths}_HRC/Data Fields/SWIR_Cube"][...] = 1
        for name in ("Data Fields/Cube", "Geolocation Fields/Latitude", "Geolocation Fields/Longitude"):
            file[f"{swaths}_PCO/{name}"] = np.ones(np.multiply(SHAPE, 6), "f4")
        for name in ("Data Fields/AOT_Map", "Geolocation Fields/Latitude", "Geolocation Fields/Longitude"):
            file[f"{swaths}_AOT/{name}"] = np.ones((4, 4), "f4")
    path = shutil.make_archive(tmp_path / "PRS", "zip", folder)
    assert_swath(path, image, radiance=level == "1")
    assert_placed(path, swath)


@pytest.mark.parametrize("ending", ["_COG.tiff", ".JP2"])
def test_enmap_in_other_formats_with_its_flags(tmp_path, ending):
    """DLR's Geoservice names its files so; JPEG 2000 is one of the formats that can be ordered."""
    stem = write_enmap_metadata(tmp_path, "L2A", WAVELENGTHS, WAVELENGTHS < 1000)
    for name, values in (("SPECTRAL_IMAGE", counts(ground(), 1e-4)), ("QL_QUALITY_CLOUD", layer(PATCHES[0]))):
        options = {"format": "JP2OpenJPEG", "creationOptions": ["REVERSIBLE=YES", "QUALITY=100"]}
        source = write_tif("/vsimem/source.tif", values)
        gdal.Translate(f"{stem}-{name}{ending}", source, **(options if ending == ".JP2" else {}))
    for given in (f"{stem}-SPECTRAL_IMAGE{ending}", f"{stem}-METADATA.XML", tmp_path):
        assert_image(given, without(ground(), PATCHES[0]))


def hyperion_counts():
    numbers = counts(ground(HYPERION.clip(420, 2420))[:16, :16], 1e-4)
    return np.where(np.isin(np.arange(242), CALIBRATED), numbers, 0).astype("i2")


def assert_hyperion(path, numbers):
    with pytest.warns(UserWarning, match="radiance"), hypersift.open_scene(path) as scene:
        centres, array = scene.wavelengths.centres, scene.to_array()
    np.testing.assert_allclose(centres[[0, -1]], [426.82, 2395.50], atol=0.1)
    np.testing.assert_allclose(array[..., [0, -1]], numbers[..., [7, 223]] / [40, 80], rtol=1e-6)
    assert (np.diff(centres) > 0).all()


@pytest.mark.parametrize("given", ["tar", "metadata"])
def test_hyperion_l1gst_with_its_metadata(tmp_path, given):
    """The USGS's README for Hyperion; acolite/acolite, acolite/hyperion."""
    (folder := tmp_path / "EO1H1480472016328110PZ").mkdir()
    for band, values in enumerate(np.moveaxis(numbers := hyperion_counts(), 2, 0), 1):
        write_tif(folder / f"{folder.name}_B{band:03}_L1GST.TIF", values)
    lines = ["GROUP = L1_METADATA_FILE", "SCALING_FACTOR_VNIR = 40", "SCALING_FACTOR_SWIR = 80", "END"]
    metadata = write_lines(folder / f"{folder.name}_MTL_L1GST.TXT", *lines)
    assert_hyperion(
        shutil.make_archive(folder, "gztar", tmp_path, folder.name) if given == "tar" else metadata, numbers
    )


@pytest.mark.parametrize("given", ["image", "folder", "header"])
def test_hyperion_l1r_in_hdf4(tmp_path, given):
    """The USGS's README: 16-bit radiance, interleaved by line."""
    if (driver := gdal.GetDriverByName("HDF4Image")) is None:
        pytest.skip("This GDAL has no HDF4 driver")
    path, numbers = tmp_path / "EO1H0410342011001110KF.L1R", hyperion_counts()
    # GDAL stores its bands on the last axis, so the samples are given as its bands.
    driver.CreateCopy(str(path), gdal_array.OpenArray(numbers.transpose(1, 0, 2).copy()))
    path.write_bytes(path.read_bytes().replace(b"Signature", b"Producers"))  # Or GDAL knows the file for its own.
    header = write_envi_header(path, numbers.shape, ">i2", "bil", 2502)[:-3] + "hdr"
    write_lines(path.with_suffix(".MET"), "Scene ID EO1H0410342011001110KF")
    with pytest.warns(UserWarning, match="no coordinates"):
        assert_hyperion({"image": path, "folder": tmp_path, "header": header}[given], numbers)


def test_hyperion_from_earth_engine_with_only_its_calibrated_bands(tmp_path):
    """Earth Engine's catalogue, EO1/HYPERION."""
    path = write_tif(tmp_path / "export.tif", (numbers := hyperion_counts())[..., CALIBRATED])
    assert_hyperion(named(path, [f"B{band + 1:03}" for band in CALIBRATED]), numbers)


def test_neon_from_earth_engine_with_its_other_layers(tmp_path):
    """Earth Engine's catalogue, projects/neon-prod-earthengine/assets/HSI_REFL/002."""
    others = {"Aspect": 180, "Haze_Cloud_Water_Map": 5, "Path_Length": 1000, "Acquisition_Date": 20240101}
    image = np.dstack([1e4 * ground(), *(layer(elsewhere=value, dtype="f4") for value in others.values())])
    path = named(write_tif(tmp_path / "export.tif", image), [*(f"B{band:03}" for band in range(1, 42)), *others])
    assert_image(path, ground(), wavelengths=write_lines(tmp_path / "nm.txt", *WAVELENGTHS))


def neon_metadata(group):
    return {
        f"{group}/Metadata/Spectral_Data/Wavelength": WAVELENGTHS,
        f"{group}/Metadata/Spectral_Data/FWHM": widths(WAVELENGTHS),
        f"{group}/Metadata/Coordinate_System/Coordinate_System_String": np.bytes_(wkt(32611)),
        f"{group}/Metadata/Coordinate_System/Map_Info": np.bytes_(
            "UTM, 1, 1, 500000, 4200000, 30, 30, 11, North, WGS-84"
        ),
    }


def test_neon_radiance_in_signed_numbers_beside_its_geometry(tmp_path):
    """EnSpec/sister, sister/sensors/neon.py."""
    radiance, group = 30 * ground(), "NIWO/Radiance"
    whole, fraction = np.floor(radiance).astype("i2"), np.round(radiance % 1 * 10_000).astype("i2")
    whole[PATCHES[0]] = fraction[PATCHES[0]] = -9999
    arrays = neon_metadata(group) | {f"{group}/RadianceIntegerPart": whole, f"{group}/RadianceDecimalPart": fraction}
    for name, count in (("IGM", 3), ("OBS", 10), ("GLT", 2)):
        arrays[f"{group}/Metadata/Ancillary_Rasters/{name}_Data"] = np.ones((*SHAPE, count), "f4")
    attributes = {
        f"{group}/RadianceIntegerPart": {"Data_Ignore_Value": -9999},
        f"{group}/RadianceDecimalPart": {"Data_Ignore_Value": -9999, "Scale_Factor": 10_000.0},
    }
    assert_image(path := write_hdf(tmp_path / "neon.h5", arrays, attributes), without(radiance, PATCHES[0]))
    with hypersift.open_scene(path) as scene:
        assert scene.grid.transform == UTM and scene.grid.crs.endswith('"32611"]]')


# Planetary labels


def pds4(folder, axes, discipline="", bins=""):
    image = counts(ground(), 1e-4, dtype="<u2")
    (folder / "cube.qub").write_bytes(
        image.transpose([("Line", "Sample", "Band").index(a.title()) for a in axes]).tobytes()
    )
    sizes = dict(zip(("Line", "Sample", "Band"), image.shape))
    array = elements(offset=0, axes=3, axis_index_order="Last Index Fastest")
    array += element("Element_Array", elements(data_type="UnsignedLSB2", scaling_factor=1e-4))
    for number, axis in enumerate(axes, 1):
        content = elements(axis_name=axis, elements=sizes[axis.title()], sequence_number=number)
        array += element("Axis_Array", content, bins * (axis.title() == "Band"))
    files = elements(File=elements(file_name="cube.qub"), Array_3D_Spectrum=array)
    content = elements(Observation_Area=elements(Discipline_Area=discipline), File_Area_Observational=files)
    spaces = ' xmlns="http://pds.nasa.gov/pds4/pds/v1" xmlns:sp="http://pds.nasa.gov/pds4/sp/v1"'
    return write_lines(
        folder / "cube.xml", '<?xml version="1.0"?>', element("Product_Observational", content, attributes=spaces)
    )


def test_pds4_of_chandrayaan_2_with_its_axes_in_capitals(tmp_path):
    bins = [element("Band_Bin", element("center_wavelength", nm, attributes=' unit="nm"')) for nm in WAVELENGTHS]
    path = pds4(tmp_path, ("BAND", "LINE", "SAMPLE"), bins=element("Band_Bin_Set", *bins))
    assert_image(path, ground())
    assert_image(tmp_path / "cube.qub", ground())


def test_pds4_with_the_spectral_dictionarys_bins_in_micrometres(tmp_path):
    centres = [element("sp:center_wavelength", nm / 1000, attributes=' unit="micrometer"') for nm in WAVELENGTHS]
    bins = element("sp:Axis_Bin_Set_Wavelength", *(element("sp:Bin_Wavelength", centre) for centre in centres))
    assert_image(pds4(tmp_path, ("Line", "Band", "Sample"), element("sp:Bin_Description", bins)), ground())


def test_pds4_with_evenly_spaced_bins(tmp_path):
    """pds-data-dictionaries/ldd-spectral, its examples."""
    values = {"sampling_interval_wavelength": 50, "first_center_wavelength": 420, "last_center_wavelength": 2420}
    even = [element(f"sp:{tag}", value, attributes=' unit="nm"') for tag, value in values.items()]
    even = element("sp:Uniformly_Sampled_Wavelength", element("sp:sampling_scale", "Linear"), *even)
    assert_image(pds4(tmp_path, ("Band", "Line", "Sample"), element("sp:Bin_Description", even)), ground())


def test_pds3_of_the_moon_mineralogy_mapper_which_names_its_own_objects(tmp_path):
    """DOI-USGS/ISIS3, ProcessImportPds.cpp. The archive has an ENVI header beside each image."""
    write_envi(tmp_path / "M3G20090101T100000_V03_RDN.IMG", ground(), "bil", **BANDS)
    lines = ["PDS_VERSION_ID = PDS3"]
    for name, bands in (("RDN", 41), ("LOC", 3)):
        lines += [f"OBJECT = {name}_FILE", f'^{name}_IMAGE = "M3G20090101T100000_V03_{name}.IMG"']
        lines += [f"OBJECT = {name}_IMAGE", "LINES = 48", "LINE_SAMPLES = 56", f"BANDS = {bands}", "SAMPLE_BITS = 32"]
        lines += ["SAMPLE_TYPE = PC_REAL", "BAND_STORAGE_TYPE = LINE_INTERLEAVED"]
        lines += [f"END_OBJECT = {name}_IMAGE", f"END_OBJECT = {name}_FILE"]
    assert_image(write_lines(tmp_path / "M3G20090101T100000_V03_L1B.LBL", *lines, "END"), ground())


@pytest.mark.parametrize(
    ("storage", "order"),
    [("BAND_SEQUENTIAL", (2, 0, 1)), ("LINE_INTERLEAVED", (0, 2, 1)), ("SAMPLE_INTERLEAVED", (0, 1, 2))],
)
def test_pds3_image_in_each_order_and_named_in_capitals(tmp_path, storage, order):
    (tmp_path / "cube.img").write_bytes(counts(ground(), 1e-4, 0.1).transpose(order).astype(">i2").tobytes())
    lines = ["PDS_VERSION_ID = PDS3", "RECORD_BYTES = 112", '^IMAGE = "CUBE.IMG"', "OBJECT = IMAGE", "LINES = 48"]
    lines += ["LINE_SAMPLES = 56", "BANDS = 41", "SAMPLE_BITS = 16", "SAMPLE_TYPE = MSB_INTEGER", "OFFSET = 0.1"]
    lines += [f"BAND_STORAGE_TYPE = {storage}", "SCALING_FACTOR = 0.0001"]
    lines += [f"CENTER_FILTER_WAVELENGTH = ({', '.join(f'{nm} <NM>' for nm in WAVELENGTHS)})", "END_OBJECT = IMAGE"]
    assert_image(write_lines(tmp_path / "cube.lbl", *lines, "END"), ground())


@pytest.mark.parametrize(
    ("axes", "suffix"),
    [
        ("SAMPLE,LINE,BAND", (0, 0, 0)),
        ("SAMPLE,LINE,BAND", (0, 0, 2)),
        ("SAMPLE,BAND,LINE", (0, 0, 0)),
        ("SAMPLE,BAND,LINE", (1, 4, 0)),
        ("BAND,SAMPLE,LINE", (0, 1, 0)),
    ],
)
def test_pds3_qube_with_planes_beside_its_core(tmp_path, axes, suffix):
    """Galileo's and Cassini's labels. Each item of a plane takes four bytes, whatever the core's take."""
    core = np.where(layer(PATCHES[0])[..., None], -8192, counts(ground(), 1e-4))
    core = core.transpose([("LINE", "SAMPLE", "BAND").index(a) for a in axes.split(",")[::-1]])
    core = np.ascontiguousarray(core, ">i2")
    row, plane = bytes(4 * suffix[0]), bytes(4 * (core.shape[2] + suffix[0]))
    data = b"".join(b"".join(line.tobytes() + row for line in frame) + plane * suffix[1] for frame in core)
    lines = ["CCSD3ZF0000100000001NJPL3IF0PDS200000001 = SFDU_LABEL", "RECORD_TYPE = FIXED_LENGTH"]
    lines += ["RECORD_BYTES = 512", "^QUBE = 5", "OBJECT = QUBE", "AXES = 3", f"AXIS_NAME = ({axes})"]
    lines += [f"CORE_ITEMS = {core.shape[::-1]}", "CORE_ITEM_BYTES = 2", "CORE_ITEM_TYPE = SUN_INTEGER"]
    lines += ["CORE_BASE = 0.0", "CORE_MULTIPLIER = 0.0001", "CORE_NULL = -8192", f"SUFFIX_ITEMS = {suffix}"]
    lines += ["SUFFIX_BYTES = 4", "GROUP = BAND_BIN", f"BAND_BIN_CENTER = ({','.join(map(str, WAVELENGTHS / 1000))})"]
    lines += ["BAND_BIN_UNIT = MICROMETER", "END_GROUP = BAND_BIN", "END_OBJECT = QUBE", "END", ""]
    tail = plane * (core.shape[1] + suffix[1]) * suffix[2]
    (tmp_path / "cube.qub").write_bytes("\r\n".join(lines).encode().ljust(2048) + data + tail)
    assert_image(tmp_path / "cube.qub", without(ground(), PATCHES[0]))


def test_a_qube_that_is_cut_off_is_refused(tmp_path):
    lines = ["PDS_VERSION_ID = PDS3", "RECORD_BYTES = 512", "^QUBE = 2", "OBJECT = QUBE", "CORE_ITEMS = (56,41,48)"]
    lines += ["AXIS_NAME = (SAMPLE,BAND,LINE)", "CORE_ITEM_BYTES = 4", "CORE_ITEM_TYPE = PC_REAL", "END_OBJECT", "END"]
    with pytest.raises(hypersift.HyperSiftError, match="missing or incomplete"):
        hypersift.open_scene(write_lines(tmp_path / "cube.qub", *lines))


# A marker is taken for data, or a header's key is ignored


@pytest.mark.parametrize("marker", [9.96921e36, -999, 32767, -1.23e34])
def test_a_marker_that_no_header_declares(tmp_path, marker):
    """netCDF's default fill, the Moon Mineralogy Mapper's, a saturated count and the USGS's deleted value."""
    image = ground()
    image[PATCHES[0]] = image[PATCHES[1]][..., 7] = marker
    assert_image(
        write_envi(tmp_path / "cube.img", image, **BANDS), np.where(image == np.float32(marker), np.nan, image)
    )


def test_envi_compressed_whole(tmp_path):
    path = Path(write_envi(tmp_path / "cube.img", ground(), "bil", file_compression=1, **BANDS))
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert_image(path, ground())


def test_envi_whose_map_refers_to_a_pixel_inside_it(tmp_path):
    place = ["UTM", 10.5, 20.5, 500_285, 4_199_415, 30, 30, 11, "North", "WGS-84"]
    path = write_envi(tmp_path / "cube.img", ground(), map_info=place, x_start=100, y_start=200, **BANDS)
    assert_placed(path, Grid(UTM, 32611))


def test_envi_placed_by_geo_points(tmp_path):
    places = Grid(UTM, 32611)
    corners = [(0, 0), (0, 55), (47, 0), (47, 55)]
    points = [(at[1] + 1.5, at[0] + 1.5, places.latitude[at], places.longitude[at]) for at in corners]
    assert_placed(write_envi(tmp_path / "cube.img", ground(), geo_points=np.ravel(points), **BANDS), places)


# Quality flags are ignored in silence


def test_neon_reflectance_with_atcors_map_of_haze_cloud_and_water(tmp_path):
    """Earth Engine's catalogue lists the classes: 5 is clear land, 15 cloud, 10 thick cirrus, 22 cloud shadow."""
    classes, group = layer(elsewhere=5), "SERC/Reflectance"
    classes[PATCHES[0]], classes[PATCHES[1]], classes[PATCHES[2]], classes[PATCHES[3]] = 15, 10, 22, 17
    arrays = neon_metadata(group) | {f"{group}/Reflectance_Data": counts(ground(), 1e-4)}
    arrays[f"{group}/Metadata/Ancillary_Imagery/Haze_Cloud_Water_Map"] = classes
    path = write_hdf(tmp_path / "neon.h5", arrays, {f"{group}/Reflectance_Data": {"Scale_Factor": 10_000.0}})
    assert_image(path, without(ground(), *PATCHES[:3]))
    assert_image(path, ground(), quality=1)


def test_enmap_with_only_its_classes_downloaded(tmp_path):
    """Class 3 is the background; snow and haze are not asked to be left out."""
    stem = write_enmap_metadata(tmp_path, "L2A", WAVELENGTHS, WAVELENGTHS < 1000)
    write_tif(f"{stem}-QL_QUALITY_CLASSES_COG.TIF", layer(PATCHES[0], value=2, elsewhere=1))
    write_tif(f"{stem}-QL_QUALITY_CLOUDSHADOW_COG.TIF", layer(PATCHES[1]))
    write_tif(f"{stem}-QL_QUALITY_SNOW_COG.TIF", layer(PATCHES[2]))
    assert_image(write_tif(f"{stem}-SPECTRAL_IMAGE_COG.TIF", counts(ground(), 1e-4)), without(ground(), PATCHES[1]))


def test_desis_zip_with_a_header_a_quicklook_and_flags_for_each_band(tmp_path):
    (folder := tmp_path / "order").mkdir()
    stem = write_desis(folder, "L2A", WAVELENGTHS, ground(), 1e-4, 0).removesuffix("-SPECTRAL_IMAGE.tif")
    write_lines(
        Path(f"{stem}-SPECTRAL_IMAGE.hdr"),
        "ENVI",
        "samples = 56",
        "lines = 48",
        "bands = 41",
        "data type = 2",
        "file type = TIFF",
    )
    write_tif(f"{stem}-QL_IMAGE.tif", np.ones((*SHAPE, 3), "u1"))
    write_tif(f"{stem}-QL_QUALITY.tif", np.zeros((*SHAPE, 41), "u1"))
    write_tif(f"{stem}-QL_QUALITY-2.tif", np.dstack([layer(PATCHES[0]) * (band == 6) for band in range(10)]))
    assert_image(shutil.make_archive(tmp_path / "DESIS", "zip", folder), without(ground(), PATCHES[0]))


def test_emit_written_to_envi_beside_its_mask(tmp_path):
    """nasa/EMIT-Data-Resources, emit_tools.py: write_envi, for both files of a granule."""
    names = ["Cloud flag", "Cirrus flag", "Water flag", "Spacecraft Flag", "AOD550", "H2O (g cm-2)", "Aggregate Flag"]
    mask = np.dstack([layer(PATCHES[0]), layer(PATCHES[1]), layer(PATCHES[2]), layer(), *[layer(elsewhere=1)] * 3])
    write_envi(tmp_path / f"EMIT_L2A_MASK_{GRANULE}_mask.img", mask.astype("f4"), "bil", band_names=names)
    path = write_envi(tmp_path / f"EMIT_L2A_RFL_{GRANULE}_reflectance.img", ground(), "bil", **BANDS)
    assert_image(path, without(ground(), *PATCHES[:2]))


def test_emit_from_earth_engine_with_its_flags_after_the_bands(tmp_path):
    others = {"path_length": layer(elsewhere=420_000, dtype="f4"), "cloud_flag": layer(PATCHES[0])}
    others |= {"cirrus_flag": layer(PATCHES[1]), "water_flag": layer(PATCHES[2])}
    path = write_tif(tmp_path / "export.tif", np.dstack([ground(), *others.values()]))
    named(path, [*(f"reflectance_{band}" for band in range(41)), *others])
    assert_image(path, without(ground(), *PATCHES[:2]), wavelengths=write_lines(tmp_path / "nm.txt", *WAVELENGTHS))
