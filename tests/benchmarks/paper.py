"""The paper's synthetic experiment: a convoy of jarosite in the Cuprite scene at eight fills."""

import warnings
from itertools import product

import numpy as np

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.numerics.decomposition.model import PENALTIES
from hypersift.algorithms.numerics.decomposition.robust_pca import solve_rpca
from hypersift.algorithms.numerics.evaluation.replacement_model import implanted
from hypersift.algorithms.numerics.evaluation.roc import Roc

from ..cases import CONVOY_SCENES, convoy_held, library, opened, truth_of
from .common import JAROSITE, table

FILLS = (0.01, 0.02, 0.05, 0.1, 0.3, 0.5, 0.8, 1)


def main():
    _aucs()
    _shares()


def _aucs():
    scene, clean = opened("scenes/cuprite/scene.img")
    atoms, truth = scene.resample(library(JAROSITE["LIBRARY"]).select("jarosite")), truth_of("cuprite/convoy_truth.tif")
    published = {"published": True, "normalize": True}
    methods = {
        "SRBBH, A_b from the clean scene": lambda image: hypersift.srbbh(image, atoms, clean),
        "SRBBH, A_b from D": lambda image: hypersift.srbbh(image, atoms),
        "Strategy one (A_b from L), exact, automatic": lambda image: hypersift.strategy_one(image, atoms),
        "Strategy one, published, τ 0.8, λ 0.133": lambda image: hypersift.strategy_one(
            image, atoms, 0.8, 0.133, **published
        ),
        "Strategy two, exact, automatic": lambda image: hypersift.strategy_two(image, atoms),
        "Strategy two, exact, τ 0.05, λ 0.02": lambda image: hypersift.strategy_two(image, atoms, 0.05, 0.02),
        "Strategy two, published, τ 0.05, λ 0.02": lambda image: hypersift.strategy_two(
            image, atoms, 0.05, 0.02, **published
        ),
        "Strategy one, whitened": lambda image: hypersift.strategy_one(image, atoms, whiten=True),
        "Strategy two, whitened": lambda image: hypersift.strategy_two(image, atoms, whiten=True),
        "Strategy one, count": lambda image: hypersift.strategy_one(image, atoms, penalty=1),
        "Strategy two, count": lambda image: hypersift.strategy_two(image, atoms, penalty=1),
        "Strategy one, count, whitened": lambda image: hypersift.strategy_one(image, atoms, whiten=True, penalty=1),
        "Strategy two, count, whitened": lambda image: hypersift.strategy_two(image, atoms, whiten=True, penalty=1),
        "RPCA": _rpca,
        "detect": lambda image: hypersift.detect(image, atoms),
    }
    inner, aucs = truth[2:-2, 2:-2], {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, method in methods.items():
            scores = (method(implanted(clean, truth, atoms.mean(axis=0), fill))[2:-2, 2:-2] for fill in FILLS)
            aucs[name] = np.array([Roc.of(score[inner], [score[~inner]]).auc for score in scores])
    table(
        "AUC on the Cuprite convoy, by fill",
        ["", *FILLS],
        [[name, *(f"{auc:.2f}" for auc in row)] for name, row in aucs.items()],
    )


def _shares():
    rows = []
    for name, penalty, whiten in product(CONVOY_SCENES, PENALTIES, (False, True)):
        held, others = np.transpose([convoy_held(name, fill, penalty=penalty, whiten=whiten) for fill in FILLS[2:]])
        label = f"{name}, {penalty}{', whitened' * whiten}"
        rows.append([label, *(f"{share:.3f}" for share in held), f"{others.max():.2%}"])
    table("Share of the target in the sparse image, by fill", ["", *FILLS[2:], "Other pixels active, at most"], rows)


def _rpca(image):
    sparse = solve_rpca(image.reshape(-1, image.shape[2]).astype(float), None, None, Feedback())[1]
    return np.linalg.norm(sparse, axis=1).reshape(image.shape[:2])
