"""The threshold for a false-alarm rate."""

import numpy as np
import pytest
from scipy import stats

from hypersift.algorithms.numerics.evaluation.threshold import Tail


@pytest.mark.parametrize("law", [stats.norm, stats.laplace, stats.logistic])
@pytest.mark.parametrize("targets", [0, 3000])
def test_the_threshold_gives_about_the_rate_whether_or_not_targets_are_there(law, targets):
    scores = np.r_[law.rvs(size=100_000, random_state=0), np.full(targets, 40)]
    assert 0.3e-3 < law.sf(Tail(scores).threshold(1e-3)) < 1.5e-3
