"""The real rocks of minerals/, scored as its README says."""

import csv
import json
import re
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

import hypersift
from hypersift.algorithms.numerics.spectra.continuum import deepest_absorption, remove_continuum
from hypersift.algorithms.numerics.spectra.resampling import in_rising_order, resample

from .cases import library, opened
from .shared import DATA, USGS_ZIP

FOLDER = DATA / "minerals"
SETS = ("cuprite", "core", "test_rocks")


@cache
def scoring():
    return json.loads((FOLDER / "scoring.json").read_text(encoding="utf-8"))


@cache
def families(*names):
    patterns = scoring()["family_patterns"]
    return frozenset(family for family, pattern in patterns.items() for name in names if re.search(pattern, name, re.I))


@cache
def labels(name):
    with open(FOLDER / f"{name}_labels.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    if name == "cuprite":
        rows.sort(key=lambda row: (int(row["row"]), int(row["column"])))
    return [frozenset(filter(None, row["families"].split("; "))) for row in rows]


def answers(name):
    if name == "cuprite":
        scene, image = opened("scenes/cuprite/scene.img")
        found = hypersift.map_materials(image, scene.wavelengths.centres)
        return [(found.names[one], found.names[other]) for one, other in zip(found.materials.flat, found.second.flat)]
    spectra = list(hypersift.read_library(FOLDER / f"{name}.csv"))
    identities = hypersift.identify([each.reflectance for each in spectra], spectra[0].wavelengths)
    return [(each.material, each.second) for each in identities]


def f1_and_strays(name, pairs):
    scored, given, truth = scoring()["scored"][name], [families(*pair) for pair in pairs], labels(name)
    scores = []
    for family in scored:
        said, is_so = (np.array([family in each for each in sets]) for sets in (given, truth))
        scores.append(2 * (said & is_so).sum() / (said.sum() + is_so.sum()))
    return np.mean(scores), np.mean([bool(said - is_so - set(scored)) for said, is_so in zip(given, truth)])


def share_of_minerals(found, where=...):
    minerals = {entry.material for entry in hypersift.read_library().entries if "mineral" in entry.category}
    codes = [code for code, name in found.names.items() if name in minerals]
    assert "Kaolinite" in minerals
    return np.isin([found.materials, found.second, found.iron], codes).any(axis=0)[where].mean()


def trees_and_water():
    """Jasper Ridge's, by the usual indices."""
    scene, image = opened("scenes/jasper/scene.tif")
    red, infrared, far = (image[..., abs(scene.wavelengths.centres - nm).argmin()] for nm in (670, 850, 1650))
    return (infrared - red) / (infrared + red) > 0.6, (infrared < 0.04) & (far < 0.04)


def mica_position_errors():
    """In nm, for the USGS's finely sampled micas, seen through bands 10 nm wide at ten offsets."""
    errors, fine = [], np.arange(2130, 2280.1, 0.25)
    for mica in library(USGS_ZIP).select("muscovite; illite; paragonite"):
        known = np.isfinite(mica.reflectance) & (abs(mica.wavelengths - 2200) < 150)
        nm, values = in_rising_order(mica.wavelengths[known], mica.reflectance[known])
        if len(nm) > 100:
            truth = fine[np.nanargmin(remove_continuum(fine, CubicSpline(nm, values)(fine)))]
            for centres in np.arange(2130, 2275, 10.0) + np.arange(10)[:, None]:
                seen = resample(nm, values, centres, np.full(len(centres), 10.0))
                errors.append(abs(deepest_absorption(centres, seen[None]).position[0] - truth))
    return np.array(errors)
