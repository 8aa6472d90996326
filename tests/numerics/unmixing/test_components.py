"""MNF, PCA, MTMF and SID, against Spectral Python and SciPy."""

import numpy as np
import pytest
from scipy.stats import entropy

import hypersift
from hypersift.algorithms.numerics.detectors.classical import infeasibility
from hypersift.algorithms.numerics.target import Target

from ...making import sample


def test_mnf_and_pca_agree_with_spectral_python_but_for_their_signs():
    spectral, image = pytest.importorskip("spectral"), sample().image.astype(float)
    signal, across = spectral.calc_stats(image), spectral.noise_from_diffs(image, "right")
    for ours, theirs in (
        (hypersift.mnf(image, 5), spectral.mnf(signal, spectral.noise_from_diffs(image)).reduce(image, num=5)),
        (hypersift.mnf(image, 5, noise=across.cov), spectral.mnf(signal, across).reduce(image, num=5)),
        (hypersift.mnf(image, 5, "pca"), spectral.principal_components(image).reduce(num=5).transform(image)),
    ):
        np.testing.assert_allclose(ours * np.sign((ours * theirs).sum(axis=(0, 1))), theirs, atol=1e-4)


@pytest.mark.parametrize("width", [1, 56])
def test_one_row_has_components_but_no_more_than_bands(width):
    assert np.isfinite(hypersift.mnf(sample().image[:1, :width], 2)).all()
    with pytest.raises(hypersift.HyperSiftError, match="from 1 to 41"):
        hypersift.mnf(sample().image[:1, :width], 42)


def test_sid_is_minus_the_symmetric_relative_entropy():
    image, target = abs(sample().image) + 0.01, sample().atoms[0]
    both = np.broadcast_arrays(image, target)
    expected = entropy(*both, axis=2) + entropy(*both[::-1], axis=2)
    np.testing.assert_allclose(hypersift.classical(image, target, "sid"), -expected, atol=1e-5)
    assert np.isfinite(hypersift.classical(image - 0.3, target, "sid")).all()


def test_infeasibility_tells_a_true_mixture_from_a_false_alarm_of_the_same_score():
    image, atom = sample(fill=0).image, sample().atoms[:1]
    background = hypersift.background_model(image)
    true, false = (0.5 * image[5, 5] + 0.5 * each for each in (atom[0], atom[0] + 0.03 * (-1) ** np.arange(41)))
    scores = hypersift.classical([[true, false]], atom, "mtmf", background=background)
    distances = infeasibility(background, Target(atom, atom[:0]))(np.array([true, false]))
    assert abs(scores - 0.5).max() < 0.05 and distances[0] < 1.5 and distances[1] > 5
