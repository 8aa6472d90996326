"""A scene's scale, and which of its pixels are missing."""

import re

import numpy as np
import pytest
from osgeo import gdal

import hypersift
from hypersift import open_scene
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.formats.scenes.request import SceneRequest
from hypersift.algorithms.jobs.search.extraction import extract

from ...making import UTM, WAVELENGTHS, sample, write_tif
from .read_back import FULL_COUNTS, FULL_IMAGE, check, opened, write_netcdf
from .samples import COUNTS, IMAGE


def test_cf_missing_value_and_valid_range_mark_pixels_beside_the_fill_value(tmp_path):
    stored, expected = FULL_COUNTS.copy(), FULL_IMAGE.copy()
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
    image, clear = FULL_IMAGE.copy(), np.ones((48, 56), bool)
    clear[20:28, 5:15] = False
    image[~clear] += 0.3
    path = write_tif(tmp_path / "clouds.tif", image, WAVELENGTHS)
    mask = gdal.Open(
        write_tif(tmp_path / "clouds.tif.msk", clear.astype("uint8") * 255, transform=None), gdal.GA_Update
    )
    mask.SetMetadata({f"INTERNAL_MASK_FLAGS_{band}": str(gdal.GMF_PER_DATASET) for band in range(1, 42)})
    del mask
    check(path, np.where(clear[..., None], FULL_IMAGE, np.nan))


def test_eight_bit_reflectance_with_no_stated_scale_is_right_or_doubted(tmp_path):
    _, values, said = opened(write_tif(tmp_path / "bytes.tif", np.round(FULL_IMAGE * 255).astype("uint8"), WAVELENGTHS))
    assert np.allclose(values, FULL_IMAGE, atol=0.005) or re.search("(?i)scale", said)


def test_an_alpha_band_is_a_mask_and_fill_may_have_a_factor_for_each_band(tmp_path):
    image = IMAGE.copy()
    image[-2:] = -0.9999 * np.linspace(0.9, 1.1, 41)
    options = f"-dstalpha -te {UTM[0] - 90} {UTM[3] - 720} {UTM[0] + 900} {UTM[3]} -tr 30 30"
    gdal.Warp(str(tmp_path / "b.tif"), write_tif(tmp_path / "a.tif", image), options=options)
    found = open_scene(tmp_path / "b.tif").to_array()
    np.testing.assert_array_equal(found[:-2, 3:], IMAGE[:-2])
    assert np.isnan(found[-2:]).all() and np.isnan(found[:, :3]).all()


def test_a_doubtful_scale_is_a_warning_for_files_and_arrays(tmp_path):
    with pytest.warns(UserWarning, match="another scale would fit them too. SCALE"):
        open_scene(write_tif(tmp_path / "a.tif", COUNTS // 10))
    with pytest.warns(UserWarning, match="Divide the image by its scale"):
        hypersift.detect(COUNTS, sample().atoms)


def test_a_scores_own_scale_comes_before_the_threshold(tmp_path):
    stored = write_tif(tmp_path / "a.tif", np.diag([100, 0, 700]).astype("i2"))
    gdal.Translate(str(tmp_path / "b.tif"), stored, options="-a_scale 0.001")
    (found,) = extract(SceneRequest(str(tmp_path / "b.tif")), Feedback(), threshold=0.5).detections
    assert found.region.peak == pytest.approx(0.7)
