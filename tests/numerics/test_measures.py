import numpy as np
import pytest
from scipy import ndimage, stats

from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.limits import Budget
from hypersift.algorithms.numerics.blocks import ArrayCube
from hypersift.algorithms.numerics.overview import thumbnail
from hypersift.algorithms.numerics.plotting import remove_continuum, with_gaps
from hypersift.algorithms.numerics.regions import find_regions, region_mask
from hypersift.algorithms.numerics.resampling import band_spacing, resample
from hypersift.algorithms.numerics.roc import Roc
from hypersift.algorithms.numerics.scratch import Spool
from hypersift.algorithms.numerics.threshold import Tail

from ..reference import auc_by_pairs


def image_cube(image):
    return ArrayCube(image[..., None], np.isfinite(image), Budget(1, 40))


@pytest.mark.parametrize("seed", range(10))
def test_roc_with_ties_equals_counting_pairs(seed):
    random = np.random.default_rng(seed)
    targets, background = random.integers(2, 12, 30).astype("f4"), random.integers(0, 9, 400).astype("f4")
    roc = Roc.of(targets, np.array_split(background, 3))
    assert roc.auc == pytest.approx(auc_by_pairs(targets, background))
    assert roc.pd_at(0.2) == max(
        (targets >= level).mean() for level in range(14) if (background >= level).mean() <= 0.2
    )
    np.testing.assert_allclose(roc.pfa, [(background.astype(float) >= level).mean() for level in roc.thresholds])
    assert roc.point_at(5.5, (targets > 5.5).sum() + (background > 5.5).sum()) == (
        (background > 5.5).mean(),
        (targets > 5.5).mean(),
    )
    assert Roc.of(targets, [background], over_all_pixels=True).pfa[-1] == 400 / 430


@pytest.mark.parametrize("seed", range(5))
def test_regions_equal_scipys_across_blocks(seed):
    score = np.random.default_rng(seed).random((70, 90))
    cube = image_cube(score)
    regions = find_regions(cube, 0.7, 2, Feedback())
    labels, count = ndimage.label(score > 0.7, np.ones((3, 3)))
    masks = [mask for label in range(count) if (mask := labels == label + 1).sum() >= 2]
    assert len(cube.windows()) > 1
    assert len(regions) == len(masks)
    for region, mask in zip(regions, sorted(masks, key=lambda mask: -score[mask].max())):
        assert (region_mask(region.runs, cube.whole) == mask).all()
        assert (score[region.peak_row, region.peak_column], region.mean) == (
            score[mask].max(),
            pytest.approx(score[mask].mean()),
        )


@pytest.mark.parametrize("law", [stats.norm, stats.laplace, stats.logistic])
@pytest.mark.parametrize("targets", [0, 3000])
def test_the_threshold_gives_about_the_rate_whether_or_not_targets_are_there(law, targets):
    scores = np.r_[law.rvs(size=100_000, random_state=0), np.full(targets, 40)]
    assert 0.3e-3 < law.sf(Tail(scores).threshold(1e-3)) < 1.5e-3


def test_thumbnails_keep_single_peaks():
    score = np.zeros((100, 130))
    score[47, 99], score[:10] = 5, np.nan
    small = thumbnail(image_cube(score), 26, Feedback())[..., 0]
    assert small.shape == (20, 26) and small[9, 19] == np.nansum(small) == 5 and np.isnan(small[:2]).all()


def test_resampling_is_a_gaussian_mean_in_any_order():
    fine = np.random.default_rng(0).permutation(np.arange(400, 1000, 0.5))
    found = resample(fine, stats.norm.pdf(fine, 700, 8), np.array([690.0, 700.0]), np.array([20.0, 40.0]))
    np.testing.assert_allclose(
        found, stats.norm.pdf([690, 700], 700, np.hypot(8, np.array([20, 40]) / 2.3548)), rtol=2e-3
    )


def test_resampling_neither_extrapolates_nor_bridges_a_gap():
    known = np.r_[500:800:5, 900:1200:5].astype(float)
    found = resample(known, known, np.array([490, 600, 850, 1000, 1210.0]), np.full(5, 10.0))
    np.testing.assert_allclose(found, [np.nan, 600, np.nan, 1000, np.nan])


def test_gaps_neither_widen_bands_nor_get_drawn():
    centres = np.r_[400:500:10, 700:800:10].astype(float)
    assert (band_spacing(centres) == 10).all()
    assert np.flatnonzero(np.isnan(with_gaps(centres, np.r_[0:3, 4:21], centres)[1])).tolist() == [3, 11]


def test_continuum_removal_leaves_the_absorption():
    wavelengths = np.linspace(2000, 2400, 81)
    feature = 1 - 0.4 * np.exp(-(((wavelengths - 2200) / 25) ** 2))
    np.testing.assert_allclose(remove_continuum(wavelengths, feature * wavelengths / 4000), feature, atol=1e-6)


def test_a_spool_gives_back_what_spilled():
    spool, arrays = Spool(100), [np.full(10, float(index)) for index in range(4)]
    for array in arrays:
        spool.append(array)
    np.testing.assert_array_equal([*spool, *spool], arrays * 2)
    spool.close()
