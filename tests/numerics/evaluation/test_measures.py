import numpy as np
import pytest
from scipy import ndimage, stats

from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.numerics.evaluation.regions import find_regions, region_mask
from hypersift.algorithms.numerics.evaluation.roc import Roc
from hypersift.algorithms.numerics.evaluation.threshold import Tail

from ...making import image_cube
from ...reference import auc_by_pairs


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
