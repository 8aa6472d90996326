"""Each trouble is found and mended in an array, and what only looks like one is left alone."""

from functools import cache

import numpy as np
import pytest
from scipy.ndimage import binary_dilation, binary_erosion

import hypersift
from hypersift.algorithms.numerics.radiance.sunlight import Sunlight

from ... import troubles as t
from ...landscapes import ground, mean_of
from ...making import SENSOR_NM

LIGHT = Sunlight.on(SENSOR_NM, np.full(len(SENSOR_NM), 10.0))
pytestmark = pytest.mark.filterwarnings("ignore:.*MASK")


@cache
def sound(*materials):
    return ground(*materials or ("soil", "green vegetation", "dry vegetation", "sand"), noise=0.0005)


def repaired(image, *troubles, seed=0):
    return hypersift.repair(*t.with_troubles(image, SENSOR_NM, *troubles, seed=seed))


def error(image, truth):
    return np.sqrt(np.nanmean(np.square(image - truth)))


def test_a_sound_image_is_returned_as_it_is():
    result = hypersift.repair(sound(), SENSOR_NM)
    assert result.repairs == [] and np.array_equal(result, sound()) and np.array_equal(result.wavelengths_nm, SENSOR_NM)


def test_each_bands_noise_is_measured():
    deviations = np.linspace(0.002, 0.01, len(SENSOR_NM))
    noisy = sound() + deviations * np.random.default_rng(0).standard_normal(sound().shape)
    np.testing.assert_allclose(hypersift.repair(noisy).health["noise"], deviations, rtol=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_noise_goes_and_a_lone_target_stays(seed):
    clean = sound().copy()
    clean[20, 30] += 0.2 * (mean_of("talc") - clean[20, 30])
    noisy = t.with_troubles(clean, SENSOR_NM, t.noise(50), seed=seed)[0]
    result = hypersift.repair(noisy, SENSOR_NM)
    assert result.health["troubles"] == ["noise"] and error(result.image, clean) < error(noisy, clean) / 3
    assert np.array_equal(result.image[20, 30], noisy[20, 30])


@pytest.mark.parametrize("size", [0.007, 0.02, 0.05])
def test_stripes_are_measured_and_mostly_go(size):
    striped = t.with_troubles(sound(), SENSOR_NM, t.stripes(size))[0]
    result = hypersift.repair(striped, SENSOR_NM)
    assert result.health["stripes"] == pytest.approx(size, rel=0.2)
    assert error(result.image, sound()) < error(striped, sound()) / 2.5


@pytest.mark.parametrize("material", ["asphalt", "concrete", "alunite"])
def test_a_road_or_a_fields_edge_down_the_columns_is_no_stripe(material):
    image = sound().copy()
    image[:, [10, 30, 31]] = mean_of(material) + np.random.default_rng(0).normal(0, 0.0005, (64, 3, len(SENSOR_NM)))
    image[:, 45:] *= 0.6
    assert hypersift.repair(image, SENSOR_NM).repairs == []
    assert error(repaired(image, t.stripes(0.02)).image[:, 10], image[:, 10]) < 0.02 * image[:, 10].mean()


def test_dead_elements_are_filled_in_and_a_dead_column_is_left_out():
    image = sound().copy()
    image[:, 7, 40], image[:, 20, 60:63], image[:, 50, 60:] = 0, 2 * image[:, 20, 60:63], 0
    result = hypersift.repair(image, SENSOR_NM)
    assert result.health["troubles"] == ["dead elements"] and np.isnan(result.image[:, 50]).all()
    assert np.isnan(result.image).any(axis=2).sum() == 64 and np.nanmax(abs(result.image - sound())) < 0.005


def test_bright_objects_in_a_dark_band_are_no_dead_element():
    image = sound().copy()
    image[..., 0] *= 0.02
    image[[5, 6, 50, 51], 20] = mean_of("calcite")
    assert hypersift.repair(image, SENSOR_NM).repairs == []


@pytest.mark.parametrize("by_nm", [-12, -5, -3, 3, 8])
@pytest.mark.parametrize("shown_in", ["radiance", "noise", "minerals"])
def test_a_shift_is_found(by_nm, shown_in):
    noise = 0.0005 * np.random.default_rng(0).standard_normal(sound().shape)
    image = {
        "radiance": sound() * LIGHT.lit,
        "noise": sound() + noise * np.exp(np.minimum(LIGHT.depths, 2)),
        "minerals": sound("kaolinite", "alunite", "soil"),
    }[shown_in]
    result = hypersift.repair(image, SENSOR_NM + by_nm)
    np.testing.assert_allclose(result.wavelengths_nm, SENSOR_NM, atol=1.5)
    assert ("minerals" in result.health["shift_shown_by"]) == (shown_in == "minerals")


@pytest.mark.parametrize("others", [("soil", "sand"), ("soil", "kaolinite")])
def test_a_mica_that_absorbs_8_nm_longer_stays_so(others):
    mica = np.interp(SENSOR_NM - 8, SENSOR_NM, mean_of("muscovite"))
    assert np.array_equal(hypersift.repair(ground(mica, *others, noise=0.0005), SENSOR_NM).wavelengths_nm, SENSOR_NM)


def test_smile_is_measured_and_straightened():
    radiance = sound() * LIGHT.lit
    bent = t.with_troubles(radiance, SENSOR_NM, t.smile(6))[0]
    result = hypersift.repair(bent, SENSOR_NM)
    assert result.health["smile_nm"] == pytest.approx(6, abs=1.5)
    assert error(result.image, radiance) < error(bent, radiance) / 2


@pytest.mark.parametrize("light", [1, LIGHT.lit], ids=["reflectance", "radiance"])
@pytest.mark.parametrize("seed", range(3))
def test_clouds_and_their_shadows_are_left_out(light, seed):
    opacity, shadow = t.cloud_cover((64, 64), 0.15, np.random.default_rng(seed))
    result = hypersift.repair(light * t.clouded(sound(), SENSOR_NM, opacity, shadow), SENSOR_NM)
    assert (result.clouds[binary_erosion(opacity == 1)] == 1).mean() > 0.97
    assert (result.clouds[(shadow == 1) & (opacity == 0)] == 2).mean() > 0.8
    assert (result.clouds[~binary_dilation(opacity + shadow > 0)] == 0).mean() > 0.99
    assert np.array_equal(np.isnan(result.image[..., 0]), result.clouds > 0)


@pytest.mark.parametrize("bright", ["snow", "playa mud", "gypsum", "halite", "white roof"])
def test_bright_ground_is_no_cloud_even_beside_a_dark_patch_of_its_shape(bright):
    paint = np.interp(SENSOR_NM, (400, 1300, 1700, 2100, 2300), (0.8, 0.75, 0.6, 0.5, 0.35))
    image = sound().copy()
    image[10:25, 10:25], image[20:35, 28:43] = paint if bright == "white roof" else mean_of(bright), mean_of("water")
    image += np.random.default_rng(0).normal(0, 0.0005, image.shape)
    assert not hypersift.repair(image, SENSOR_NM).clouds.any()


def test_a_cloud_without_its_shadow_is_only_a_warning():
    opacity = t.cloud_cover((64, 64), 0.15, np.random.default_rng(0))[0]
    with pytest.warns(UserWarning, match="looks like cloud.*MASK"):
        assert not hypersift.repair(t.clouded(sound(), SENSOR_NM, opacity, 0 * opacity), SENSOR_NM).clouds.any()


def test_saturation_is_a_warning():
    with pytest.warns(UserWarning, match="saturated.*MASK"):
        result = hypersift.repair(np.minimum(sound(), np.quantile(sound().max(axis=2), 0.95)), SENSOR_NM)
    assert 0.02 < result.health["saturated_share"] <= 0.05


@pytest.mark.parametrize("shape", [(1, 1, 3), (1, 50, 30), (50, 1, 30), (3, 3, 170)])
def test_a_tiny_image_is_returned_as_it_is(shape):
    image = np.random.default_rng(0).uniform(0.1, 0.5, shape).astype("f4")
    assert np.array_equal(hypersift.repair(image, SENSOR_NM[: shape[2]]), image)
