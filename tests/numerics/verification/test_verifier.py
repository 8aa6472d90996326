"""Verification of given places, with no detector and no file."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.formats.libraries.reference_library import ReferenceLibrary
from hypersift.algorithms.formats.text.units import Wavelengths
from hypersift.algorithms.jobs.identification.claims import Catalogue, Given
from hypersift.algorithms.numerics.cubes.blocks import ArrayCube
from hypersift.algorithms.numerics.target import Target
from hypersift.algorithms.numerics.verification.probability import CALIBRATION, Evidence, status_of
from hypersift.algorithms.numerics.verification.rivals import Kind
from hypersift.algorithms.numerics.verification.scene_verifiers import SceneVerifiers

from ...landscapes import ground, mean_of
from ...making import SENSOR_NM

ODD = 0.4 + 0.2 * np.sin(SENSOR_NM / 45)
OBJECTS = {
    "jarosite": ((8, 8), {"jarosite": 0.3}),
    "mixed": ((8, 30), {"alunite": 0.6, "calcite": 0.3}),
    "amphibole": ((30, 8), {"tremolite": 0.15, "actinolite": 0.15}),
    "nothing": ((30, 30), {}),
    "shade": ((50, 8), {}),
    "odd": ((50, 30), {}),
}


@cache
def scene():
    image, nothing = ground("soil", "green vegetation", "dry vegetation", "sand"), Given([], np.zeros((0, len(ODD))))
    for place, fills in OBJECTS.values():
        image[place] += sum(fill * (0.8 * mean_of(name) - image[place]) for name, fill in fills.items())
    image[OBJECTS["shade"][0]] *= 0.05 + 0.2 * (450 / SENSOR_NM) ** 3
    image[OBJECTS["odd"][0]] = ODD
    catalogue = Catalogue(Wavelengths(SENSOR_NM), ReferenceLibrary(), nothing, nothing)
    return ArrayCube(image), catalogue, SceneVerifiers(hypersift.background_model(image, SENSOR_NM), catalogue.rivals)


def check(material, place, **changes):
    cube, catalogue, verifiers = scene()
    atoms = mean_of(material)[None]
    claim = catalogue.claim(Target(atoms, atoms[:0], material), hypersift.read_library().select(material), Feedback())
    verifier = verifiers.of(replace(claim, rivals=replace(claim.rivals, **changes)))
    return verifier.checks(verifier.places(cube, np.array([OBJECTS[place][0]])))[0]


def test_the_target_is_confirmed_with_its_fill():
    found = check("jarosite", "jarosite")
    assert (found.status, found.best_match) == ("confirmed", "jarosite") and found.probability > 0.9
    assert found.fill == pytest.approx(0.8 * 0.3, abs=0.05)


@pytest.mark.parametrize(
    ("material", "place", "best"),
    [("goethite", "jarosite", "Jarosite"), ("talc", "nothing", "background"), ("talc", "odd", "unknown")],
)
def test_what_explains_a_place_better_is_named(material, place, best):
    assert check(material, place)[:2] == ("rejected", best)


def test_shade_is_not_a_dark_mineral():
    assert check("magnetite", "shade").status == "rejected"


def test_a_second_mineral_is_confirmed_beside_the_first():
    found = check("calcite", "mixed")
    assert (found.status, found.runner_up) == ("confirmed", "Alunite")
    assert check("talc", "mixed").status == "rejected"


def test_near_twins_give_their_family():
    found = [check(name, "amphibole") for name in ("tremolite", "actinolite")]
    assert ("possible", "amphibole") in [(each.status, each.family) for each in found]
    assert not check("jarosite", "jarosite").family


def test_nothing_is_confirmed_in_rough_reflectance():
    assert check("jarosite", "jarosite", is_rough=True).status == "possible"


def test_probability_rises_with_the_targets_evidence_and_falls_with_any_rivals():
    random = np.random.default_rng(0)
    target = random.uniform(0, 400, 500)
    evidence = Evidence(target, target[:, None] - random.uniform(-10, 80, (500, len(Kind))), target - 30)
    base = CALIBRATION.of_contrast(evidence, Kind.COMMON)
    assert {status_of(each) for each in base} == {"confirmed", "possible", "rejected"}
    assert (CALIBRATION.of_contrast(evidence._replace(target=target + 10), Kind.COMMON) > base).all()
    assert (CALIBRATION.of_contrast(evidence, Kind.RARE) < base).all()
    for raised in 10 * np.eye(len(Kind)):
        lowered = CALIBRATION.of_contrast(evidence._replace(rivals=evidence.rivals + raised), Kind.COMMON)
        # A rival that is far behind the others changes the sum of the odds by less than its rounding.
        assert (lowered <= base).all() and (lowered < base).mean() > 0.9
