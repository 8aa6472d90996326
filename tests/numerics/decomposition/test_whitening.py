"""The paper's model on a whitened scene."""

import numpy as np
import pytest

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.limits import Budget
from hypersift.algorithms.numerics.cubes.blocks import ArrayCube, Window
from hypersift.algorithms.numerics.cubes.tile_cache import CachedCube
from hypersift.algorithms.numerics.decomposition.model import SolverSettings
from hypersift.algorithms.numerics.detectors import method_named
from hypersift.algorithms.numerics.detectors.scene_model import SceneModel
from hypersift.algorithms.numerics.target import Target
from tests.cases import averaged, given_cases
from tests.shared import needs_data

from ... import reference
from ...making import sample

DATA = sample(fill=0.1)


@pytest.mark.parametrize("seed", range(2))
def test_a_plain_solver_agrees_on_the_whitened_problem(seed):
    data = sample(24, 28, fill=0, seed=seed)
    image = data.image[..., ::4].astype(float)
    image[::9, ::9] += 0.1 * (data.atoms[0, ::4] - image[::9, ::9])
    settings = SolverSettings(tau=50, share=10, tolerance=1e-9, whiten=True)
    model = SceneModel(ArrayCube(image), [data.atoms[:, ::4]], settings, Feedback())
    found, white = model.solve(Feedback()), model.cube.read(model.cube.whole).pixels.astype(float)
    weights = found.dictionary, found.summary.tau, found.summary.lam
    best = reference.objective(white, *reference.solve_model(white, *weights, rounds=1500), *weights)
    assert found.summary.rank > 0 and found.summary.active_pixels > 0
    assert found.summary.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("settings", [{}, {"normalize": True}, {"published": True}])
def test_the_parts_come_back_in_reflectance(settings):
    image = DATA.image.copy()
    image[3, 3] = np.nan
    parts = hypersift.decompose(image, DATA.atoms, whiten=True, **settings)
    if settings.get("normalize"):
        image = (image - np.nanmin(image)) / (np.nanmax(image) - np.nanmin(image))
    np.testing.assert_allclose(parts.background + parts.sparse + parts.noise, image, atol=1e-5)
    if not settings:
        assert parts.gap <= 1e-6 and 100 * parts.active_share == pytest.approx(5, rel=0.1)
        np.testing.assert_allclose(parts.sparse, parts.coefficients @ DATA.atoms, atol=1e-6)
        fills = parts.coefficients[DATA.truth].sum(axis=1)
        assert fills.min() > 0.05 and fills.max() < 0.1  # λ shrinks them.
        assert np.nanstd(parts.noise) == pytest.approx(0.002, rel=0.3)  # As it was added.


@pytest.mark.parametrize("strategy", [hypersift.strategy_one, hypersift.strategy_two])
def test_whitened_scores_find_faint_targets_and_have_no_ties(strategy):
    faint = sample(fill=0.02)
    white, plain = (strategy(faint.image, faint.atoms, whiten=whiten) for whiten in (True, False))
    aucs = [reference.auc_by_pairs(score[faint.truth], score[~faint.truth]) for score in (white, plain)]
    assert aucs[0] > max(aucs[1], 0.999) and len(np.unique(white)) > 0.98 * white.size


def test_strategy_two_ranks_every_pixel_that_holds_the_target_above_the_inactive():
    score = hypersift.strategy_two(DATA.image, DATA.atoms, whiten=True)
    amounts = hypersift.decompose(DATA.image, DATA.atoms, whiten=True).coefficients.sum(axis=2)
    assert score[amounts == 0].max() <= 0 < score[DATA.truth].min()


@pytest.mark.parametrize("name", ["strategyone", "strategytwo"])
def test_a_scene_that_spills_to_disk_scores_the_same(name):
    data, method = sample(90, 110), method_named(name, whiten=True)
    whole, pieces = (
        method.score_image(ArrayCube(data.image, budget=budget), Target(data.atoms, data.atoms[:0]), Feedback())
        for budget in (Budget(512, 1), Budget(1, 3))
    )
    np.testing.assert_allclose(pieces, whole, atol=1e-3 * np.ptp(whole))


@pytest.mark.parametrize("most_bytes", [0, 100_000, 10**9])
def test_kept_blocks_are_made_once_and_read_back_in_any_window(most_bytes):
    source, made = ArrayCube(DATA.image, DATA.image[..., 0] > 0.25, Budget(1, 3)), []
    kept = CachedCube(source, lambda window: made.append(window) or source.read(window), most_bytes)
    for window in (source.whole, Window(13, 9, 22, 31), Window(47, 55, 1, 1), *source.windows()):
        np.testing.assert_array_equal(kept.read(window).values, source.read(window).values)
        np.testing.assert_array_equal(kept.read(window).valid, source.read(window).valid)
    assert made == source.windows() and len(made) > 3


@needs_data
@pytest.mark.parametrize("name", ["strategyone", "strategytwo"])
def test_the_47_cases(name):
    cases = list(given_cases())
    auc, pd = averaged(cases, [case.auc_pd(case.score(name, whiten=True)) for case in cases])[1]
    assert auc >= 0.94 and pd >= 0.65
