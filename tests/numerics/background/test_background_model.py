import numpy as np
import pytest
import spectral

import hypersift

from ...making import sample

DATA, CLEAN = sample(), sample(fill=0)


def test_another_images_background_gives_the_ace_of_spectral_python():
    image, other = DATA.image.astype(float), CLEAN.image.astype(float)
    found = hypersift.classical(image, DATA.atoms, background=hypersift.background_model(other))
    expected = spectral.ace(image, DATA.atoms.mean(axis=0), spectral.calc_stats(other))
    np.testing.assert_allclose(found**2, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("function", "settings"), [("detect", {}), ("classical", {}), ("strategy_two", {"whiten": True})]
)
def test_an_images_own_background_changes_no_score(function, settings):
    score, background = getattr(hypersift, function), hypersift.background_model(DATA.image)
    plain = score(DATA.image, DATA.atoms, **settings)
    np.testing.assert_allclose(score(DATA.image, DATA.atoms, background=background, **settings), plain, atol=1e-4)


def test_the_local_covariance_of_a_smooth_scene_is_little_more_than_its_noise():
    background = hypersift.background_model(CLEAN.image)
    assert np.median(np.linalg.eigvalsh(background.local_covariance)) == pytest.approx(0.002**2, rel=0.1)
    assert np.trace(background.local_covariance) < 0.7 * np.trace(background.covariance)


@pytest.mark.parametrize("background", [np.eye(41), hypersift.background_model(CLEAN.image[..., :9])])
def test_a_background_that_does_not_fit_is_refused(background):
    with pytest.raises(hypersift.HyperSiftError, match="model of 41 bands"):
        hypersift.detect(DATA.image, DATA.atoms, background=background)
