"""The paper's model with a count of the active pixels as its penalty."""

import numpy as np
import pytest

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.limits import Budget
from hypersift.algorithms.numerics.cubes.blocks import ArrayCube
from hypersift.algorithms.numerics.decomposition import exact_solver
from hypersift.algorithms.numerics.decomposition.model import SolverSettings
from hypersift.algorithms.numerics.detectors import method_named
from tests.cases import CONVOY_SCENES, convoy_held
from tests.shared import needs_data

from ...making import sample
from .test_solvers import random_problem

DATA = sample()


def problem_of(cube, atoms):
    return exact_solver.DecompositionProblem(exact_solver.SceneSums(cube, Feedback()), atoms)


def plain_cost(remainder, tau):
    """The least cost of background and noise, from the singular values of D − XAᵀ."""
    singular, level = np.linalg.svd(remainder, compute_uv=False), tau / 2
    return np.where(singular > level, level**2 * (1 + 2 * np.log(singular / level)), singular**2).sum()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("atoms", "duplicate"), [(1, False), (3, False), (3, True)])
def test_a_plain_round_leaves_the_solution_as_it_is(seed, atoms, duplicate):
    (scene, dictionary), tau, lam = random_problem(seed, atoms, duplicate), 0.5, 0.004
    found = hypersift.decompose(scene.reshape(6, 10, 8), dictionary, tau, lam, tolerance=1e-14, penalty=1)
    sparse = found.sparse.reshape(60, 8)
    _, singular, axes = np.linalg.svd(scene - sparse, full_matrices=False)
    half = axes.T * np.minimum(tau / 2 / singular, 1)
    fitted = np.linalg.lstsq((dictionary @ half).T, (scene @ half).T, rcond=1e-9)[0].T @ dictionary
    is_active = np.square(fitted @ half).sum(axis=1) > lam
    assert is_active[:4].all() and found.active_pixels == is_active.sum() < 30
    np.testing.assert_allclose(sparse, fitted * is_active[:, None], atol=1e-6)
    np.testing.assert_allclose(found.noise.reshape(60, 8), (scene - sparse) @ half @ half.T, atol=1e-6)
    assert found.objective == pytest.approx(plain_cost(scene - sparse, tau) + lam * is_active.sum())
    assert found.rank == np.linalg.matrix_rank(found.background.reshape(60, 8), 1e-9) < 8


@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize("fill", [0.05, 1])
@pytest.mark.parametrize("rows", [1, 9])
def test_the_sparse_image_holds_the_whole_target_even_if_it_is_plentiful(whiten, fill, rows):
    image, target = sample(fill=0).image.copy(), DATA.atoms.mean(axis=0)
    image[:rows] += fill * (target - image[:rows])
    parts = hypersift.decompose(image, DATA.atoms, whiten=whiten, penalty="count")
    assert (parts.sparse[:rows] @ target).mean() / (target @ target) == pytest.approx(fill, rel=0.05)
    assert parts.sparse[rows:].any(axis=2).mean() <= 0.002


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("whiten", [False, True])
def test_with_no_target_hardly_a_pixel_is_active_and_nothing_is_warned_of(whiten):
    assert hypersift.decompose(sample(fill=0).image, DATA.atoms, whiten=whiten, penalty=1).active_pixels <= 2


def test_a_whitened_scene_of_few_bands_still_has_active_pixels():
    parts = hypersift.decompose(DATA.image[..., 1::5], DATA.atoms[0, 1::5], whiten=True, penalty=1)
    assert parts.sparse[DATA.truth].any(axis=1).all()


@pytest.mark.parametrize("whiten", [False, True])
def test_strategy_two_ranks_the_inactive_below_zero_without_ties(whiten):
    score = hypersift.strategy_two(DATA.image, DATA.atoms, whiten=whiten, penalty=1)
    assert np.array_equal(score >= 0, DATA.truth) and len(np.unique(score)) > 0.98 * score.size


def test_a_sampled_scene_with_a_spilled_working_set_has_the_same_solution(monkeypatch):
    data, weights = sample(150, 150), SolverSettings(0.6, 4e-5, tolerance=1e-12, penalty=1)
    whole = problem_of(ArrayCube(data.image), data.atoms).solve(weights, Feedback()).summary
    monkeypatch.setattr(exact_solver, "_SAMPLE", 2000)
    cramped = problem_of(ArrayCube(data.image, budget=Budget(1, 3)), data.atoms).solve(weights, Feedback()).summary
    assert whole.active_pixels > data.truth.sum()
    assert cramped.objective == pytest.approx(whole.objective, rel=1e-6)
    assert cramped.active_pixels == pytest.approx(whole.active_pixels, rel=0.02)


def test_settling_follows_both_weights_and_forgets_earlier_ones():
    problem = problem_of(ArrayCube(DATA.image), DATA.atoms)
    first = latest = problem.settle(SolverSettings(penalty=1), Feedback(), problem.settle(SolverSettings(), Feedback()))
    found = []
    for tau, lam in (None, first.lam / 5), (None, first.lam * 1e6), (first.tau * 10, None), (None, None):
        latest = problem.settle(SolverSettings(tau, lam, penalty=1), Feedback(), latest)
        found.append(problem.solution(latest).summary)
    assert found[0].active_pixels > found[3].active_pixels == DATA.truth.sum() and found[1].active_pixels == 0
    assert found[2].rank < found[3].rank and found[3] == problem.solution(first).summary


def test_the_convex_penalty_leaves_the_recorded_settings_as_they_were():
    assert all("penalty" not in method_named("strategytwo", penalty=word).settings for word in (0, "0", "convex"))
    assert all(method_named("strategytwo", penalty=word).settings["penalty"] == "count" for word in (1, "1", "count"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"penalty": 2}, "PENALTY is 0 or"), ({"penalty": 1, "published": True}, "only the convex penalty")],
)
def test_what_cannot_be_solved_is_refused(settings, message):
    with pytest.raises(hypersift.HyperSiftError, match=message):
        hypersift.decompose(DATA.image, DATA.atoms, **settings)


def test_atoms_that_span_most_bands_are_warned_of():
    scene, dictionary = random_problem(0, 12)
    with pytest.warns(UserWarning, match="span 8 of the 8 bands"):
        hypersift.decompose(scene.reshape(6, 10, 8), dictionary, penalty=1)


@needs_data
@pytest.mark.parametrize("name", CONVOY_SCENES)
@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize("fill", [0.05, 1])
def test_the_convoy(name, whiten, fill):
    held, others = convoy_held(name, fill, whiten=whiten, penalty=1)
    assert 0.95 <= held <= 1.05 and others <= 0.005
