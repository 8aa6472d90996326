import numpy as np
import pytest
import spectral

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.limits import Budget
from hypersift.algorithms.numerics.background import background_model
from hypersift.algorithms.numerics.cubes.blocks import ArrayCube
from hypersift.algorithms.numerics.cubes.neighbours import local_means
from hypersift.algorithms.numerics.detectors import METHODS, method_named
from hypersift.algorithms.numerics.evaluation.replacement_model import implanted
from hypersift.algorithms.numerics.evaluation.threshold import Tail
from hypersift.algorithms.numerics.robust import arcsinh, fisher_z
from hypersift.algorithms.numerics.target import Target

from ...making import dip, sample
from ...reference import auc_by_pairs, srbbh_pixel

DATA = sample()
IMAGE, TARGET = DATA.image.astype(float), DATA.atoms.mean(axis=0)
PIXELS = IMAGE.reshape(-1, 41)


def scores(method, image, atoms=DATA.atoms, budget=None):
    return METHODS[method].score_image(ArrayCube(image, budget=budget), Target(atoms, atoms[:0]), Feedback())


def test_ace_mf_rx_and_sam_agree_with_spectral_python():
    np.testing.assert_allclose(scores("ace", IMAGE) ** 2, spectral.ace(IMAGE, TARGET), atol=1e-6)
    np.testing.assert_allclose(scores("mf", IMAGE), spectral.matched_filter(IMAGE, TARGET), atol=1e-6)
    np.testing.assert_allclose(scores("rx", IMAGE), spectral.rx(IMAGE), rtol=1e-5)
    np.testing.assert_allclose(
        scores("sam", IMAGE), np.cos(spectral.spectral_angles(IMAGE, TARGET[None])[..., 0]), atol=1e-6
    )


def test_cem_and_kelly_follow_their_formulas():
    weights = np.linalg.solve(PIXELS.T @ PIXELS, TARGET)
    np.testing.assert_allclose(scores("cem", IMAGE), IMAGE @ weights / (TARGET @ weights), atol=1e-6)
    distance = spectral.rx(IMAGE)
    np.testing.assert_allclose(
        scores("kelly", IMAGE), scores("ace", IMAGE) * np.sqrt(distance / (len(PIXELS) + distance)), atol=1e-6
    )


@pytest.mark.parametrize("method", ["mf", "cem", "osp", "tcimf"])
def test_filters_pass_the_target_and_null_the_look_alike(method):
    image = IMAGE.copy()
    image[0, :2] = TARGET, DATA.look_alike
    np.testing.assert_allclose(
        hypersift.classical(image, DATA.atoms, method, DATA.look_alike)[0, :2], [1, 0], atol=1e-5
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fault", ["constant band", "equal bands", "few pixels", "one pixel", "all alike"])
def test_singular_scenes_give_finite_scores(method, fault):
    image = {
        "few pixels": IMAGE[8:13, 10:15],
        "one pixel": IMAGE[:1, :1],
        "all alike": IMAGE[:9, :9] * 0 + IMAGE[0, 0],
    }.get(fault, IMAGE).copy()
    if fault == "constant band":
        image[..., 5] = 0.2
    if fault == "equal bands":
        image[..., 5] = image[..., 6]
    assert np.isfinite(scores(method, image)).all()


@pytest.mark.parametrize("method", METHODS)
def test_pixels_without_data_stay_out_of_every_statistic(method):
    padded = np.pad(DATA.image, [(0, 5), (0, 0), (0, 0)], constant_values=-0.005)
    padded[-1, :, 3], padded[-2, :, 7] = np.nan, np.inf
    found, plain = scores(method, padded), scores(method, DATA.image)
    assert np.isnan(found[-5:]).all()
    np.testing.assert_allclose(found[:-5], plain, atol=1e-3 * np.ptp(plain))


@pytest.mark.parametrize("method", METHODS)
def test_blocks_and_threads_do_not_change_a_score(method, monkeypatch):
    monkeypatch.setattr(background_model, "sample_size", lambda _: 4096)
    image = sample(90, 110).image
    whole, pieces = scores(method, image, budget=Budget(512, 1)), scores(method, image, budget=Budget(1, 3))
    assert len(ArrayCube(image, budget=Budget(1, 3)).windows()) > 30
    np.testing.assert_allclose(pieces, whole, atol=1e-4 * np.ptp(whole))


@pytest.mark.parametrize(("window", "inner", "sparsity"), [(5, 1, 8), (7, 3, 4), (3, 1, 2)])
def test_srbbh_equals_a_pixel_loop_at_the_border_and_beside_nodata(window, inner, sparsity):
    image, background = IMAGE[5:18, 5:24].copy(), IMAGE[25:38, 5:24].copy()
    background[4, 4] = np.nan
    found = hypersift.srbbh(image, DATA.atoms, background, window=window, inner_window=inner, sparsity=sparsity)
    expected = [srbbh_pixel(image, background, DATA.atoms, *at, window, inner, sparsity) for at in np.ndindex(13, 19)]
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-7)


def test_srbbh_skips_dependent_atoms():
    background = np.broadcast_to(IMAGE[0, 0], (6, 6, 41)) * np.linspace(1, 2, 36).reshape(6, 6, 1)
    residuals = [
        np.linalg.lstsq(np.transpose(atoms), IMAGE[3, 3], rcond=None)[1][0] ** 0.5
        for atoms in ([IMAGE[0, 0]], [IMAGE[0, 0], *DATA.atoms])
    ]
    assert hypersift.srbbh(IMAGE[:6, :6], DATA.atoms, background)[3, 3] == pytest.approx(
        residuals[0] - residuals[1], abs=1e-6
    )


def test_detect_beats_ace_when_one_picked_pixel_is_the_dictionary():
    def aucs(seed):
        where = np.random.default_rng(seed).random(DATA.truth.shape) < 0.02
        image = implanted(sample(fill=0).image, where, TARGET, 0.03)
        found = [scores(method, image, image[where][:1].astype(float)) for method in ("detect", "ace")]
        return [auc_by_pairs(each[where][1:], each[~where]) for each in found]

    ours, ace = np.mean([aucs(seed) for seed in range(1, 7)], axis=0)
    assert ours > ace


def test_detect_finds_an_outcrop_so_large_that_it_hides_from_ace():
    where = np.zeros_like(DATA.truth)
    where[10:30, 10:32] = True
    fills = np.random.default_rng(0).uniform(0.1, 0.3, (where.sum(), 1))
    image = implanted(sample(fill=0).image, where, dip(2170), fills)
    ours, ace = scores("detect", image), scores("ace", image)
    assert (ours[where] > Tail(ours).threshold(0.001)).mean() > 0.99
    assert (ace[where] > np.quantile(ace[~where], 0.999)).mean() < 0.9


@pytest.mark.parametrize("method", ["detect", "ace", "mf", "strategytwo"])
def test_a_scene_without_noise(method):
    mixtures = np.random.default_rng(0).dirichlet(np.ones(3), DATA.truth.shape) @ IMAGE[[0, 20, 45], [0, 10, 50]]
    found = scores(method, implanted(mixtures, DATA.truth, TARGET, 0.1).astype(np.float32))
    assert found[DATA.truth].min() > found[~DATA.truth].max()


def test_reject_suppresses_a_look_alike_and_keeps_the_target():
    others = np.zeros_like(DATA.truth)
    others[5, 45] = others[35, 25] = True
    image = implanted(DATA.image, others, DATA.look_alike, 0.3)
    plain, rejecting = hypersift.detect(image, DATA.atoms), hypersift.detect(image, DATA.atoms, DATA.look_alike)
    assert rejecting[others].max() < plain[others].min() / 2
    assert rejecting[DATA.truth].min() > rejecting[~DATA.truth].max()


def test_local_means_equal_a_plain_loop():
    image, counted = IMAGE[:21, :19, :3], IMAGE[:21, :19, 0] > np.median(IMAGE[..., 0])
    for (row, column), found in zip(np.ndindex(21, 19), local_means(image, counted).reshape(-1, 3)):
        distance = np.abs(np.indices((21, 19)).T - (row, column)).max(axis=2).T
        neighbours = image[counted & (distance > 0) & (distance <= 4)]
        np.testing.assert_allclose(found, neighbours.sum(axis=0) / (len(neighbours) + 1), atol=1e-12)


@pytest.mark.parametrize(
    ("image", "atoms", "cause"),
    [
        (IMAGE[0], DATA.atoms, "rows x columns x bands"),
        (IMAGE, DATA.atoms.T, "atoms x 41 bands"),
        (IMAGE, DATA.atoms * np.nan, "NaN"),
        (IMAGE, DATA.atoms * 0, "zero in every band"),
        (IMAGE * np.nan, DATA.atoms, "No pixel has data"),
    ],
)
@pytest.mark.parametrize("function", ["detect", "strategy_one", "strategy_two", "decompose", "srbbh", "classical"])
def test_bad_arrays_are_refused(function, image, atoms, cause):
    with pytest.raises(hypersift.HyperSiftError, match=cause):
        getattr(hypersift, function)(image, atoms)


@pytest.mark.parametrize("method", METHODS)
def test_one_background_scores_several_targets_as_it_scores_each(method):
    cube, feedback, chosen = ArrayCube(IMAGE), Feedback(), METHODS[method]
    targets = [Target(atoms, atoms[:0]) for atoms in (DATA.atoms, DATA.look_alike[None])]
    together = chosen.fit(cube, chosen.background(cube, feedback), targets, feedback).on(cube, slice(None))(cube.whole)
    for found, target in zip(together, targets):
        np.testing.assert_allclose(found.score, scores(method, IMAGE, target.atoms), atol=1e-4 * np.ptp(found.score))


def test_an_unknown_method_or_setting_is_refused_by_its_name():
    with pytest.raises(hypersift.HyperSiftError, match='no method "acee"'):
        hypersift.classical(IMAGE, DATA.atoms, "acee")
    with pytest.raises(hypersift.HyperSiftError, match="Strategy two has no setting window. It takes tau"):
        method_named("strategytwo", tau=1, window=3)
    with pytest.warns(UserWarning, match="RX cannot use REJECT"):
        hypersift.classical(IMAGE, DATA.atoms, "rx", DATA.look_alike)


def test_an_empty_border_changes_no_score():
    image = sample(60, 70).image.copy()
    dark = 0.05 * sample(60, 70).atoms  # Which an empty pixel resembles.
    image[0, 10:60:5] = 0.9 * image[0, 10:60:5] + 0.1 * dark[0]
    framed = hypersift.detect(np.pad(image, [(16, 16), (16, 16), (0, 0)], constant_values=np.nan), dark)
    np.testing.assert_allclose(framed[16:-16, 16:-16], hypersift.detect(image, dark), atol=0.02)
    assert np.isnan(framed).sum() == framed.size - 60 * 70


def test_the_quick_hyperbolic_functions_agree_with_numpys():
    cosines = np.linspace(-0.9999, 0.9999, 1001, dtype=np.float32)
    ratios = np.sinh(15 * cosines)
    np.testing.assert_allclose(fisher_z(cosines), np.arctanh(cosines), atol=1e-5)
    np.testing.assert_allclose(arcsinh(ratios), np.arcsinh(ratios), atol=1e-5)
