"""Mixtures whose fractions are known, and what unmixing is compared with."""

import numpy as np
from scipy.optimize import linear_sum_assignment, minimize

import hypersift

from .cases import opened
from .making import measured
from .shared import DATA

MIXTURES = DATA / "mixtures"
REAL = {"jasper": "scenes/jasper/scene.tif", "moffett": "ground/moffett.tif"}


def minerals(*names):
    """The first built-in sample of each, on the bands of SENSOR_NM."""
    return np.array([measured(hypersift.read_library().select(name)[0].name) for name in names])


def mixed(spectra, shape=(40, 50), darkest=1.0, noise=0.002, seed=0):
    """An image and its fractions. The first pixels are pure, and each is shaded by a factor from `darkest` to 1."""
    random, count = np.random.default_rng(seed), len(spectra)
    fractions = random.dirichlet([0.5] * count, shape)
    fractions[0, :count] = np.eye(count)
    image = fractions @ spectra * random.uniform(darkest, 1, (*shape, 1))
    return (image + random.normal(0, noise, image.shape)).astype(np.float32), fractions


def with_reference(name):
    """A real scene's image, and its reference endmembers."""
    scene, image = opened(REAL[name])
    return image, scene.resample(hypersift.read_library(MIXTURES / f"{name}_spectra.csv"))


def angles(found, reference):
    """Degrees from each reference spectrum to its own one of those found."""
    found, reference = (rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in (found, reference))
    degrees = np.degrees(np.arccos(np.clip(reference @ found.T, -1, 1)))
    return degrees[linear_sum_assignment(degrees)]


def by_slsqp(pixel, spectra):
    """SciPy's fractions that are not negative and sum to one."""
    count, gram, products = len(spectra), spectra @ spectra.T, spectra @ pixel
    return minimize(
        lambda x: (x @ gram @ x / 2 - products @ x, gram @ x - products),
        np.full(count, 1 / count),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * count,
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like},
        options={"ftol": 1e-14, "maxiter": 500},
    ).x
