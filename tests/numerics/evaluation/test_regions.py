"""Connected regions above a threshold."""

import numpy as np
import pytest
from scipy import ndimage

from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.numerics.evaluation.regions import find_regions, region_mask

from ...making import image_cube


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
