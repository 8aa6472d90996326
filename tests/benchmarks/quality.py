"""How much each method finds, how well detect's weights carry over, and what its threshold lets through."""

from itertools import product

import numpy as np
from scipy.ndimage import maximum_filter

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.numerics.cubes.blocks import ArrayCube
from hypersift.algorithms.numerics.cubes.moments import Moments
from hypersift.algorithms.numerics.detectors import METHODS
from hypersift.algorithms.numerics.detectors.detect import TERM_WEIGHTS, Detector
from hypersift.algorithms.numerics.detectors.method import Target
from hypersift.algorithms.numerics.evaluation.threshold import Tail

from ..cases import IMPLANT_SCENES, averaged, given_cases, new_cases, outcrop_cases
from ..shared import DATA
from .common import table

_ABSENT = ("buddingtonite", "jarosite", "talc", "epidote", "antigorite", "siderite", "pyrophyllite", "nontronite")
_GRID = [(1, *weights) for weights in product((0, 0.3, 0.6, 1), (0, 0.3, 0.6), (0, 0.3, 0.6, 1))]


def main():
    given, new = list(given_cases()), [*new_cases(seed=1), *outcrop_cases(seed=1)]
    _methods("The 47 cases of cases.json: Pd by group, then the means", given, METHODS)
    _methods(f"{len(new)} new cases", new, ("detect", "ace", "mf", "cem", "sam"))
    terms = [_terms(case) for case in given]
    _weights(given, terms)
    _rates(given, [image @ TERM_WEIGHTS for image in terms])
    _absent_targets()


def _methods(title, cases, methods):
    rows = []
    for method in methods:
        groups, (auc, pd) = averaged(cases, [case.auc_pd(case.score(method)) for case in cases])
        rows.append(
            [METHODS[method].label, *(f"{value:.3f}" for value in (*(pd for _, pd in groups.values()), auc, pd))]
        )
    table(title, ["", *groups, "AUC", "Pd"], rows)


def _terms(case):
    cube = ArrayCube(case.image)
    everything, target = Moments.of_cube(cube, Feedback()), Target(case.atoms, case.atoms[:0])
    return Detector(cube, cube.read(cube.whole), everything, target, Feedback()).terms_and_fill(cube.whole)[0]


def _weights(cases, terms):
    def results(weights):
        return np.array([case.auc_pd(image @ np.array(weights)) for case, image in zip(cases, terms)])

    tried, held_out = [results(weights) for weights in _GRID], np.zeros((len(cases), 2))
    for scene in {case.scene for case in cases}:
        others = np.array([case.scene != scene for case in cases])
        rest = [case for case in cases if case.scene != scene]
        held_out[~others] = max(tried, key=lambda found: averaged(rest, found[others])[1][1])[~others]
    variants = {"As released": results(TERM_WEIGHTS), "Weights chosen with each scene left out": held_out}
    for index, name in enumerate(("the broad cosine", "oddness", "support"), 1):
        variants[f"Without {name}"] = results(TERM_WEIGHTS * (np.arange(4) != index))
    variants["The sharp cosine alone"] = results((1, 0, 0, 0))
    rows = [[name, *(f"{value:.3f}" for value in averaged(cases, found)[1])] for name, found in variants.items()]
    table("detect's terms on the 47 cases", ["", "AUC", "Pd"], rows)


def _rates(cases, scores):
    rows, tails = [], [Tail(score) for score in scores]
    for rate in (0.01, 0.001):
        attained = [(s[case.background] > tail.threshold(rate)).mean() for case, s, tail in zip(cases, scores, tails)]
        rows.append([rate, *(f"{value:.4f}" for value in np.quantile(attained, [0.1, 0.5, 0.9, 1]))])
    table("detect's false-alarm rate on the 47 cases", ["Asked", "10th percentile", "Median", "90th", "Worst"], rows)
    halos = [
        (score[maximum_filter(case.targets, 3) & ~case.targets] > tail.threshold(0.001)).mean()
        for case, score, tail in zip(cases, scores, tails)
        if case.group in ("convoy", "unseen_sample")
    ]
    print(
        f"\nOf the pixels that touch an implant, {np.mean(halos):.0%} exceed the threshold ({max(halos):.0%} at worst)."
    )


def _absent_targets():
    rows = []
    for path in IMPLANT_SCENES:
        found = [hypersift.search(DATA / path, name).findings[0] for name in _ABSENT]
        rates = [findings.pixels / findings.tail.pixels for findings in found]
        quiet = sum(not findings.has_target for findings in found)
        rows.append([path.split("/")[1], f"{np.median(rates):.4f}", f"{max(rates):.4f}", f"{quiet} of {len(found)}"])
    table(
        "Minerals not known to be in the scene, at a rate of 0.001",
        ["", "Median rate", "Worst", 'Told "no target"'],
        rows,
    )
