"""ROC curves."""

import numpy as np
import pytest

from hypersift.algorithms.numerics.evaluation.roc import Roc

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
