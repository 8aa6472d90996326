import numpy as np
from scipy import stats

from hypersift.algorithms.numerics.spectra.continuum import remove_continuum
from hypersift.algorithms.numerics.spectra.plot_gaps import with_gaps
from hypersift.algorithms.numerics.spectra.resampling import band_spacing, resample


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
