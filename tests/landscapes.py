"""Small scenes that are made of built-in spectra."""

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter

import hypersift

from .making import measured

PLACES = {"Jarosite": [(10, 10), (30, 50)], "Alunite": [(50, 12), (12, 44), (40, 30)]}


def mean_of(material):
    library = hypersift.read_library()
    whole = [
        each.name for each in library.select(material) if np.isfinite(each.reflectance[each.wavelengths < 900]).any()
    ]
    return np.mean(list(map(measured, whole)), axis=0)


def ground(*materials, seed=0, noise=0.002):
    """Return patches of the materials, which are names or spectra."""
    spectra = np.array([mean_of(each) if isinstance(each, str) else each for each in materials])
    random = np.random.default_rng(seed)
    shares = np.exp(10 * gaussian_filter(random.standard_normal((64, 64, len(materials))), (3, 3, 0)))
    image = shares / shares.sum(axis=2, keepdims=True) @ spectra
    return (0.8 * image + random.normal(0, noise, image.shape)).astype(np.float32)


@cache
def with_minerals():
    image = ground("soil", "green vegetation", "dry vegetation", "sand")
    for material, places in PLACES.items():
        for place in places:
            image[place] += 0.3 * (0.8 * mean_of(material) - image[place])
    return image
