"""Scenes that need no resampling, in the layouts that missions and programs write. All values are made up."""

import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

import hypersift
from tests.making import UTM, WAVELENGTHS, wkt, write_envi, write_envi_header, write_tif

from .product_files import (
    PATCHES,
    SHAPE,
    Grid,
    assert_image,
    assert_not_interleaved,
    assert_placed,
    assert_right_or_refused,
    assert_values,
    counts,
    ground,
    layer,
    widths,
    without,
    write_aviris_classic,
    write_desis,
    write_enmap_metadata,
    write_lines,
    write_netcdf,
)

BANDS = len(WAVELENGTHS)
VISIBLE = np.linspace(420, 1000, BANDS)
GAINS, OFFSETS = np.linspace(3e-5, 9e-5, BANDS), np.linspace(0.04, 0.01, BANDS)
SPECTRAL = {"wavelength": WAVELENGTHS, "wavelength_units": "Nanometers"}
COG = ["TILED=YES", "BLOCKXSIZE=32", "BLOCKYSIZE=32", "COMPRESS=DEFLATE"]


def write_isis(path, numbers, kind, base=0.0, multiplier=1.0):
    """The label is attached, the image is in tiles of 32, and the wavelengths have no unit."""
    centres = ",\n      ".join(", ".join(f"{nm / 1000:.5f}" for nm in row) for row in np.array_split(WAVELENGTHS, 7))
    label = f"""Object = IsisCube
  Object = Core
    StartByte   = 65537
    Format      = Tile
    TileSamples = 32
    TileLines   = 32
    Group = Dimensions
      Samples = {SHAPE[1]}
      Lines   = {SHAPE[0]}
      Bands   = {BANDS}
    End_Group
    Group = Pixels
      Type       = {kind}
      ByteOrder  = Lsb
      Base       = {base}
      Multiplier = {multiplier}
    End_Group
  End_Object
  Group = BandBin
    Center = ({centres})
  End_Group
End_Object
Object = Label
  Bytes = 65536
End_Object
End
"""
    tiles = np.pad(numbers, ((0, 64 - SHAPE[0]), (0, 64 - SHAPE[1]), (0, 0))).reshape(2, 32, 2, 32, BANDS)
    path.write_bytes(label.encode().ljust(65536, b"\0") + tiles.transpose(4, 0, 2, 1, 3).tobytes())
    return str(path)


def write_emit_export(folder, image, good):
    """The header has no unit of wavelength and no value to ignore."""
    path = folder / "EMIT_L2A_RFL_001_20240101T100000_2400107_002_reflectance"
    place = ["Geographic Lat/Lon", 1, 1, -117.2, 37.5, 0.0005, 0.0005, "WGS-84"]
    write_envi(path, image, "bil", map_info=place, wavelength=WAVELENGTHS, band_names=WAVELENGTHS)
    with path.with_suffix(".hdr").open("a") as header:
        header.write(f"good_wavelengths = {{ {' , '.join(str(int(flag)) for flag in good)} }}\n")
    return str(path)


# The place is in the file, and is lost


def test_aviris_5_reflectance_with_its_grid_outside_the_cubes_group(tmp_path):
    """EnSpec/hytools, hytools/io/netcdf.py; FujiangJi/hyperproc, hyperproc/readers/aviris.py."""
    grid, image = Grid(UTM, 32611), ground()
    mapping = {"spatial_ref": wkt(32611), "crs_wkt": wkt(32611), "GeoTransform": " ".join(map(str, UTM))}
    cube = {"_FillValue": np.float32(-9999), "grid_mapping": "transverse_mercator"}
    variables = {
        "easting": ("easting", grid.x, {"units": "m", "standard_name": "projection_x_coordinate"}),
        "northing": ("northing", grid.y, {"units": "m", "standard_name": "projection_y_coordinate"}),
        "transverse_mercator": ("", np.bytes_(" "), mapping),
        "reflectance/wavelength": ("wavelength", WAVELENGTHS.astype(np.float32), {"units": "nm"}),
        "reflectance/fwhm": ("wavelength", widths(WAVELENGTHS), {"units": "nm"}),
        "reflectance/reflectance": ("wavelength northing easting", image.transpose(2, 0, 1), cube),
    }
    path = write_netcdf(tmp_path / "AV520250101t100000_000_L2A_OE_00000000_RFL_ORT.nc", variables)
    assert_image(path, image)
    assert_placed(path, grid)


# A marker is taken for data


@pytest.mark.parametrize("kind", ["Real", "SignedWord"])
def test_isis_cube_with_five_kinds_of_special_pixel(tmp_path, kind):
    """OSGeo/gdal, frmts/pds/isis3dataset.cpp. Only the first kind is the band's no-data value."""
    image = ground()
    if kind == "Real":
        numbers, special, multiplier = image.copy(), np.arange(0xFF7FFFFB, 0xFF800000, dtype="u4").view("f4"), 1.0
    else:
        numbers, special, multiplier = counts(image, 1e-4), np.arange(-32768, -32763), 1e-4
    numbers[30, 10:15, 5], image[30, 10:15, 5] = special, np.nan
    assert_image(write_isis(tmp_path / "scene.cub", numbers, kind, multiplier=multiplier), image)


def test_aviris_classic_radiance_with_minus_50_off_the_swath(tmp_path):
    """FujiangJi/hyperproc, hyperproc/readers/aviris.py."""
    image, edge = ground(), np.s_[:, :5]
    numbers = counts(image, 1e-4)
    numbers[edge] = -50
    path = write_aviris_classic(tmp_path, WAVELENGTHS, numbers, np.full(BANDS, 300))
    assert_image(path, without(image, edge), radiance=True)


def test_emit_exported_to_envi_with_undeclared_zeros_and_minus_9999(tmp_path):
    """emit-sds/emit-utils, emit_utils/reformat.py."""
    image, edge, screened = ground(), np.s_[:, :5], np.s_[30:34, 5:]
    image[edge], image[screened] = 0, -9999
    assert_image(write_emit_export(tmp_path, image, np.ones(BANDS)), without(image, edge, screened))


# A header's key is ignored


@pytest.mark.parametrize(("interleave", "order"), [("bsq", (2, 0, 1)), ("bil", (0, 2, 1)), ("bip", (0, 1, 2))])
def test_envi_major_frame_offsets(tmp_path, interleave, order):
    """NV5's help article "How to Read Images with Row or Band Offsets". A major frame is a band in BSQ, else a line."""
    image, path = ground(), tmp_path / "scene.img"
    path.write_bytes(b"".join(bytes(16) + frame.tobytes() + bytes(8) for frame in image.transpose(order)))
    write_envi_header(path, image.shape, image.dtype, interleave, major_frame_offsets=[16, 8], **SPECTRAL)
    assert_right_or_refused(assert_image, str(path), image, cause=("frame offset",))


def test_envi_reflectance_gains_and_offsets(tmp_path):
    """NV5's "ENVI Header Files"."""
    image = ground()
    keys = {"data_reflectance_gain_values": GAINS, "data_reflectance_offset_values": OFFSETS}
    path = write_envi(tmp_path / "scene.img", counts(image, GAINS, OFFSETS, np.uint16), **keys, **SPECTRAL)
    assert_right_or_refused(assert_image, path, image, cause=("reflectance gain",))


def test_emit_exported_to_envi_with_good_wavelengths_in_place_of_bbl(tmp_path):
    """emit-sds/emit-utils, emit_utils/reformat.py; nasa/EMIT-Data-Resources, python/modules/emit_tools.py."""
    image, bad = ground(), [1320, 1370, 1420, 1770, 1820, 1870, 1920]
    used = assert_image(write_emit_export(tmp_path, image, ~np.isin(WAVELENGTHS, bad)), image)
    assert not np.isin(used, bad).any()


# A product's other levels are refused


def test_enmap_l1c_as_bsq_with_a_gain_and_offset_for_each_band(tmp_path):
    """bcdev/snap-enmap-reader, ProductFormat.java and its L1C sample's METADATA.XML."""
    image, edge = ground(), np.s_[:4]
    stem = write_enmap_metadata(tmp_path, "L1C", WAVELENGTHS, WAVELENGTHS < 1000, GAINS, OFFSETS, "BSQ", "BSQ")
    numbers, path = counts(image, GAINS, OFFSETS, np.uint16), Path(f"{stem}-SPECTRAL_IMAGE.BSQ")
    numbers[edge] = 0
    write_envi(path, numbers, map_info=["UTM", 1, 1, UTM[0], UTM[3], 30, 30, 11, "North", "WGS-84"])
    path.with_suffix(".hdr").rename(path.with_suffix(".HDR"))
    assert_image(str(path), without(image, edge), radiance=True)


def test_enmap_l2a_order_as_a_zip_inside_a_tar_gz(tmp_path):
    """EnMAP-Box/enmap-box, importenmapl2aalgorithm.py, for the ZIP; public scripts that unpack DLR's orders."""
    image, order, loose = ground(), "dims_op_oc_oc-en_700000002_1", tmp_path / "loose"
    loose.mkdir()
    stem = write_enmap_metadata(loose, "L2A", WAVELENGTHS, WAVELENGTHS < 1000)
    write_tif(f"{stem}-SPECTRAL_IMAGE.TIF", counts(image, 1e-4), nodata=-32768)
    write_tif(f"{stem}-QL_VNIR.TIF", counts(image[..., :3], 1 / 255, dtype=np.uint8))
    name, files, path = Path(stem).name, sorted(loose.iterdir()), tmp_path / f"{order}.tar.gz"
    with zipfile.ZipFile(f"{stem}.ZIP", "w", zipfile.ZIP_DEFLATED) as inner:
        for file in files:
            inner.write(file, f"{name}/{file.name}")
    with tarfile.open(path, "w:gz") as outer:
        outer.add(f"{stem}.ZIP", f"{order}/ENMAP.HSI.L2A/ENMAP-HSI-L2ADT0000000002_03-2024-01-01T10_00_00/{name}.ZIP")
    assert_image(str(path), image)


def test_desis_l1c_with_a_gain_and_offset_for_each_band(tmp_path):
    """FujiangJi/hyperproc, hyperproc/readers/desis.py."""
    image = ground(VISIBLE)
    assert_image(write_desis(tmp_path, "L1C", VISIBLE, image, GAINS, OFFSETS), image, VISIBLE, radiance=True)


def test_aviris_classic_radiance_with_its_gains_in_a_file_beside_it(tmp_path):
    """FujiangJi/hyperproc, hyperproc/readers/aviris.py."""
    image, gains = ground(), np.select([WAVELENGTHS < 1400, WAVELENGTHS < 1900], [300, 600], 1200)
    path = write_aviris_classic(tmp_path, WAVELENGTHS, counts(25 * image, 1 / gains), gains)
    assert_image(path, image, radiance=True)


def test_isis_cube_in_tiles_with_a_base_and_multiplier(tmp_path):
    """The labels in the ISIS documentation; OSGeo/gdal, frmts/pds/isis3dataset.cpp."""
    image = ground()
    assert_image(write_isis(tmp_path / "scene.cub", counts(image, 2e-5, 0.4), "SignedWord", 0.4, 2e-5), image)


def test_crism_pds3_label_with_its_image_inside_a_file_object(tmp_path):
    """OSGeo/gdal, autotest/gdrivers/data/pds/hsp00017ba0_01_ra218s_trr3_truncated.lbl."""
    image, name = ground(), "frt00000002_07_ra165l_trr3"
    (tmp_path / f"{name}.img").write_bytes(image.transpose(0, 2, 1).tobytes())
    label = ["PDS_VERSION_ID = PDS3", "INSTRUMENT_ID = CRISM", "TARGET_NAME = MARS", "MRO:OBSERVATION_NUMBER = 16#07#"]
    label += ["MRO:INVALID_PIXEL_LOCATION = {", "}", 'TARGET_CENTER_DISTANCE = "NULL" <KM>', "OBJECT = FILE"]
    label += [f'  ^IMAGE = "{name.upper()}.IMG"', "  RECORD_TYPE = FIXED_LENGTH", f"  RECORD_BYTES = {4 * SHAPE[1]}"]
    label += [f"  FILE_RECORDS = {SHAPE[0] * BANDS}", "  OBJECT = IMAGE", f"    LINES = {SHAPE[0]}"]
    label += [f"    LINE_SAMPLES = {SHAPE[1]}", "    SAMPLE_TYPE = PC_REAL", "    SAMPLE_BITS = 32"]
    label += ['    UNIT = "W / (m**2 micrometer sr)"', f"    BANDS = {BANDS}"]
    label += ["    BAND_STORAGE_TYPE = LINE_INTERLEAVED", "  END_OBJECT = IMAGE", "END_OBJECT = FILE", "END"]
    with hypersift.open_scene(write_lines(tmp_path / f"{name}.lbl", *label)) as scene:  # It has no wavelengths.
        assert_values(scene.to_array(), image, radiance=True)


# Quality flags are ignored in silence


def test_enmap_l2a_as_cog_with_three_grades_of_cirrus(tmp_path):
    """FujiangJi/hyperproc, hyperproc/readers/enmap.py; bcdev/snap-enmap-reader, QualityLayerInfo.java."""
    image, stem = ground(), write_enmap_metadata(tmp_path, "L2A", WAVELENGTHS, WAVELENGTHS < 1000)
    path = write_tif(f"{stem}-SPECTRAL_IMAGE_COG.TIF", counts(image, 1e-4), nodata=-32768, options=COG)
    cloud, shadow, cirrus, water = PATCHES
    flags = {"CLOUD": layer(cloud), "CLOUDSHADOW": layer(shadow), "HAZE": layer(), "SNOW": layer()}
    flags |= {"CIRRUS": layer(cirrus, value=np.arange(10) % 3 + 1), "CLASSES": layer(water, value=2, elsewhere=1)}
    for name, values in flags.items():
        write_tif(f"{stem}-QL_QUALITY_{name}_COG.TIF", values, options=COG)
    assert_image(path, without(image, cloud, shadow, cirrus))
    assert_image(path, image, quality=1)


def test_desis_l2a_with_flags_and_retrievals_in_one_file_of_ten_bands(tmp_path):
    """FujiangJi/hyperproc, hyperproc/readers/desis.py."""
    image = ground(VISIBLE)
    path = write_desis(tmp_path, "L2A", VISIBLE, image, 1e-4, 0)
    over_land, over_water, water, _ = PATCHES
    land = 1 - layer(over_land, over_water, water)
    flags = [layer(), land, layer(), layer(), layer(), layer(over_land), layer(over_water), layer(water)]
    retrievals = [layer(elsewhere=21), layer(elsewhere=63)]  # Aerosol and water vapour.
    write_tif(path.replace("SPECTRAL_IMAGE", "QL_QUALITY-2"), np.dstack(flags + retrievals))
    write_tif(path.replace("SPECTRAL_IMAGE", "QL_QUALITY"), np.zeros(image.shape, np.uint8))
    assert_image(path, without(image, over_land, over_water), VISIBLE)
    assert_image(path, image, VISIBLE, quality=1)


# Two detectors are interleaved


VNIR, SWIR = np.arange(420.0, 1000, 8), np.arange(903.0, 2400, 11)


@pytest.mark.parametrize("step", [0, 0.03])
def test_enmap_l2a_with_both_detectors_sorted_into_one_list(tmp_path, step):
    """The layout is that of the L2A sample of bcdev/snap-enmap-reader. Detectors that agree are both used."""
    nm = np.sort(np.r_[VNIR, SWIR + 0.5])
    image = ground(nm) + step * ~np.isin(nm, VNIR)
    stem = write_enmap_metadata(tmp_path, "L2A", nm, np.isin(nm, VNIR))
    used = assert_image(write_tif(f"{stem}-SPECTRAL_IMAGE.TIF", counts(image, 1e-4), nodata=-32768), image, nm)
    assert np.array_equal(used, nm[~np.isin(nm, VNIR[SWIR[0] + 0.5 < VNIR])] if step else nm)


def test_a_header_whose_wavelengths_step_back_to_a_detector_that_disagrees(tmp_path):
    nm = np.r_[VNIR, SWIR + 0.5]
    image = ground(nm) * np.where(np.isin(nm, VNIR), 1, 0.95).astype("f4")
    path = write_envi(tmp_path / "joined.img", image, wavelength=nm)
    assert_not_interleaved(assert_image(path, image, nm), VNIR, SWIR + 0.5)
    assert len(assert_image(path, image, nm, bands="400-2400 nm")) == len(nm)
