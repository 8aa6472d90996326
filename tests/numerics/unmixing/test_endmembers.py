"""Endmembers of mixtures that are known, and of real scenes."""

import numpy as np
import pytest

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.limits import Budget
from hypersift.algorithms.numerics.cubes.blocks import ArrayCube
from hypersift.algorithms.numerics.unmixing.endmember_extraction import extract_endmembers

from ...mixtures import angles, minerals, mixed, with_reference
from ...shared import needs_data

NAMES = ("alunite", "kaolinite", "calcite", "muscovite", "hematite", "chlorite")


@pytest.mark.parametrize(("count", "darkest", "noise"), [(1, 0.5, 0.002), (3, 1, 0), (4, 0.3, 0.002), (6, 0.8, 0.005)])
def test_their_number_and_spectra_are_found_under_shade_and_noise(count, darkest, noise):
    spectra = minerals(*NAMES[:count])
    found = hypersift.endmembers(mixed(spectra, darkest=darkest, noise=noise)[0])
    assert len(found) == count and angles(found, spectra).max() < 1


def test_a_few_faulty_pixels_take_no_materials_place():
    image = mixed(spectra := minerals(*NAMES[:4]))[0]
    image[20, 20, 50], image[30, 7] = 9, 2 * np.random.default_rng(0).random(image.shape[2])
    assert angles(hypersift.endmembers(image, 4), spectra).mean() < 1


def test_one_pixel_of_a_large_scene_is_found_whatever_the_blocks():
    spectra = minerals(*NAMES[:4])[:, ::8]
    image = mixed(spectra[:3], (300, 300))[0]
    image[211, 97] = spectra[3]
    budgets = Budget(1, 1), Budget(64, 2)
    small, large = (extract_endmembers(ArrayCube(image, budget=each), 4, Feedback()) for each in budgets)
    assert small.positions[-1].tolist() == [211, 97] and angles(small.spectra, spectra).max() < 1
    np.testing.assert_allclose(small.spectra, large.spectra, atol=1e-6)


def test_a_tiny_image_gives_its_pixels_and_refuses_more():
    spectra = minerals(*NAMES[:2])
    assert angles(hypersift.endmembers(spectra[None]), spectra).max() < 0.01
    for count in (0, 3, 1.5):
        with pytest.raises(hypersift.HyperSiftError, match="COUNT must be"):
            hypersift.endmembers(spectra[None], count)


@needs_data
@pytest.mark.parametrize(("name", "most"), [("jasper", 2.5), ("moffett", 2)])
def test_real_scenes_give_their_references(name, most):
    image, reference = with_reference(name)
    assert angles(hypersift.endmembers(image, len(reference)), reference).mean() < most
