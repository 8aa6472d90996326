"""Made-up cubes beside the real masks and metadata of EMIT and EnMAP."""

import re
import shutil
import tarfile
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.interpolate import interp1d

import hypersift
from tests.making import WAVELENGTHS, read, sample, write_tif
from tests.shared import DATA, needs_data

from .product_files import h5py, ore, write_netcdf

pytestmark = needs_data
GRANULE = "001_20220827T060753_9999999_999.nc"
ORE = hypersift.Material("Ore", [hypersift.Spectrum("Ore", np.arange(380.0, 2501), ore(np.arange(380.0, 2501)))])


@pytest.fixture
def mask(tmp_path):
    for name in (f"EMIT_L2A_MASK_{GRANULE}", f"EMIT_L1B_OBS_{GRANULE}"):
        shutil.copyfile(DATA / "products" / name, tmp_path / name)
    return tmp_path / f"EMIT_L2A_MASK_{GRANULE}"


def emit_beside(mask, name, cube, with_location):
    """Returns the path, and the line and sample of twelve pixels of ore that the lookup table shows."""
    with h5py.File(mask) as file:
        location = {key: file["location"][key][:] for key in ("glt_x", "glt_y", "lon", "lat")}
        attributes = {key: file.attrs[key] for key in ("geotransform", "spatial_ref")}
    shown = np.column_stack([location[key][location["glt_x"] > 0] - 1 for key in ("glt_y", "glt_x")])
    planted = np.random.default_rng(0).choice(shown, 12, replace=False)
    image = np.array(sample(200, 200, fill=0).image)
    image[tuple(planted.T)] = ore(WAVELENGTHS)
    variables = {
        cube: ("downtrack crosstrack bands", image, {}),
        "sensor_band_parameters/wavelengths": ("bands", WAVELENGTHS, {}),
    }
    for key, values in location.items() if with_location else ():
        variables[f"location/{key}"] = ("ortho_y ortho_x" if "glt" in key else "downtrack crosstrack", values, {})
    return write_netcdf(mask.with_name(f"EMIT_{name}_{GRANULE}"), variables, **attributes), planted, location


@pytest.mark.parametrize("with_location", [True, False], ids=["as delivered", "saved without its location"])
@pytest.mark.parametrize(("name", "cube"), [("L2A_RFL", "reflectance"), ("L1B_RAD", "radiance")])
def test_emit_detections_lie_where_the_real_arrays_say(mask, tmp_path, name, cube, with_location):
    path, planted, location = emit_beside(mask, name, cube, with_location)
    found = hypersift.search(path, ORE, method="ace", quantity="reflectance", score=tmp_path / "score.tif")
    places = sorted((each.longitude, each.latitude) for each in found.detections[: len(planted)])
    expected = sorted((location["lon"][tuple(each)], location["lat"][tuple(each)]) for each in planted)
    np.testing.assert_allclose(places, expected, atol=1e-6, rtol=0)
    # The granule is clear, though its aggregate flag is raised by dust.
    np.testing.assert_array_equal(np.isfinite(read(tmp_path / "score.tif")), location["glt_x"] > 0)


def test_emit_clouds_are_left_out_unless_quality_keeps_them(mask):
    with h5py.File(mask, "r+") as file:
        file["mask"][20:60, 30:90, 0] = file["mask"][100:110, 5:50, 1] = 1
    path, _, location = emit_beside(mask, "L2A_RFL", "reflectance", True)
    flagged = np.zeros((200, 200), bool)
    flagged[20:60, 30:90] = flagged[100:110, 5:50] = True
    on_swath, cloudy = location["glt_x"] > 0, flagged[location["glt_y"] - 1, location["glt_x"] - 1]
    for quality, expected in enumerate((on_swath & ~cloudy, on_swath)):
        with hypersift.open_scene(path, quality=quality) as scene:
            np.testing.assert_array_equal(np.isfinite(scene.to_array()[..., 0]), expected)


def test_emit_masks_and_geometry_are_no_scenes(mask):
    for path in mask.parent.glob("EMIT_*"):
        with pytest.raises(hypersift.HyperSiftError, match="no spectra. Choose the file with RFL or RAD"):
            hypersift.open_scene(path)


def enmap(folder, level, shape=(30, 40)):
    """Returns the XML's tree, and the product's folder with its empty files. The image of L1B is the SWIR's."""
    with zipfile.ZipFile(DATA / "products" / f"enmap_{level}_gtif_qualification.zip") as archive:
        archive.extractall(folder)
    for inner in folder.rglob("*.ZIP"):
        shutil.unpack_archive(inner, folder, "zip")
    (metadata,) = folder.rglob("*METADATA.XML")
    return ElementTree.parse(metadata), metadata.parent


def fill(product, kind, values, placed):
    (path,) = (each for each in product.iterdir() if re.fullmatch(rf".*-{kind}\.(GEO)?TIFF?", each.name))
    path.unlink()
    return write_tif(path, values, **({} if placed else {"transform": None}))


def listed(tree, tag):
    return np.array([float(each.text) for each in tree.iter(tag)])


@pytest.mark.parametrize("packing", ["folder", "zip", "tar.gz"])
@pytest.mark.parametrize("level", ["L1B", "L1C", "L2A"])
def test_enmap_has_the_wavelengths_gains_and_flags_of_its_xml(tmp_path, level, packing):
    tree, product = enmap(tmp_path / "order", level)
    nm, widths, gains, offsets = (
        listed(tree, f"{tag}OfBand") for tag in ("wavelengthCenter", "FWHM", "Gain", "Offset")
    )
    truth = interp1d(WAVELENGTHS, 0.1 + sample(fill=0).image, fill_value="extrapolate")(nm)
    truth *= 1 if level == "L2A" else (offsets + 30_000 * gains).min()
    truth = np.maximum(truth, offsets + gains)
    counts, is_placed = np.round((truth - offsets) / gains), level != "L1B"
    own = np.arange(len(nm)) >= (0 if is_placed else int(tree.findtext(".//numberOfVNIRBands")))
    detector = "" if is_placed else "_SWIR"
    fill(product, f"SPECTRAL_IMAGE{detector}", counts[..., own].astype("i2" if level == "L2A" else "u2"), is_placed)
    cloudy, faulty = np.zeros(counts.shape[:2], "u1"), np.zeros(counts.shape, "u1")
    cloudy[3:9, 4:12] = faulty[20, 20, -5] = 1
    fill(product, "QL_QUALITY_CLOUD", cloudy, is_placed)
    fill(product, f"QL_PIXELMASK{detector}", faulty[..., own], is_placed)
    path = product if packing == "folder" else tmp_path / f"product.{packing}"
    if packing == "zip":
        shutil.make_archive(tmp_path / "product", "zip", product.parent, product.name)
    elif packing == "tar.gz":
        with tarfile.open(path, "w:gz") as archive:
            archive.add(product, product.name)
    with hypersift.open_scene(path, bands="400-2500 nm") as scene:
        array = scene.to_array()
        np.testing.assert_allclose([scene.wavelengths.centres, scene.wavelengths.widths], [nm[own], widths[own]])
    is_flagged = (cloudy > 0) | faulty.any(axis=2)
    np.testing.assert_array_equal(np.isnan(array[..., 0]), is_flagged)
    np.testing.assert_allclose(array[~is_flagged], (counts * gains + offsets)[~is_flagged][:, own], rtol=1e-5)


def test_enmap_l1b_is_placed_by_its_rpc_model_within_the_corners_of_its_xml(tmp_path):
    tree, product = enmap(tmp_path, "L1B")
    height, width = (int(tree.findtext(f".//{side}OfScene")) for side in ("height", "width"))
    count = int(tree.findtext(".//numberOfVNIRBands"))
    path = fill(
        product, "SPECTRAL_IMAGE_VNIR", np.broadcast_to(np.arange(count, dtype="u2"), (height, width, count)), False
    )
    corners = {
        point.findtext("frame"): [float(point.findtext(axis)) for axis in ("longitude", "latitude")]
        for point in tree.find(".//spatialCoverage").iter("point")
    }
    with hypersift.open_scene(path) as scene:
        found = scene.grid.to_map(np.array([[0, 0], [width, 0], [0, height], [width, height]]))
    expected = [corners[f"{end}_{side}"] for end in ("upper", "lower") for side in ("left", "right")]
    np.testing.assert_allclose(found, expected, atol=4e-4, rtol=0)  # A pixel is 0.0004 degrees wide.
