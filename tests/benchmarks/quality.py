"""How much each method finds, what each of detect's terms adds, and what its threshold lets through."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter

import hypersift
from hypersift.algorithms.numerics.detectors import METHODS
from hypersift.algorithms.numerics.evaluation.threshold import Tail
from tests.cases import crop_cases, many_picks_cases

from ..cases import IMPLANT_SCENES, averaged, given_cases, new_cases, outcrop_cases
from ..shared import DATA
from .common import table

_ABSENT = ("buddingtonite", "jarosite", "talc", "epidote", "antigorite", "siderite", "pyrophyllite", "nontronite")
_COMPARED = ("detect", "ace", "mf", "cem", "sam")


def main():
    given, new = list(given_cases()), [*new_cases(seed=1), *outcrop_cases(seed=1)]
    _methods("The 47 cases of cases.json: Pd by group, then the means", given, METHODS)
    _methods(f"{len(new)} new cases", new, (*_COMPARED, "strategyone", "strategytwo"))
    _picks()
    _terms(given)
    _rates(given, [case.score("detect") for case in given])
    _absent_targets()


def _methods(title, cases, methods):
    rows = []
    variants = [(METHODS[name].label, name, {}) for name in methods]
    variants += [(f"{label}, whitened", name, {"whiten": True}) for label, name, _ in variants if METHODS[name].solver]
    variants += [
        (f"{label}, count", name, {**more, "penalty": 1}) for label, name, more in variants if METHODS[name].solver
    ]
    for label, name, settings in variants:
        groups, (auc, pd) = averaged(cases, [case.auc_pd(case.score(name, **settings)) for case in cases])
        rows.append([label, *(f"{value:.3f}" for value in (*(pd for _, pd in groups.values()), auc, pd))])
    table(title, ["", *groups, "AUC", "Pd"], rows)


def _picks():
    rows = [
        [case.scene.split("/")[1], case.group, *(f"{case.auc_pd(case.score(name))[1]:.3f}" for name in _COMPARED)]
        for case in many_picks_cases()
    ]
    table("many_picks.json: Pd", ["", "", *_COMPARED], rows)
    crops = list(crop_cases(seed=1))
    aucs = [np.mean([case.auc_pd(case.score(name))[0] for case in crops]) for name in _COMPARED]
    table("Five picks of each large crop in Indian Pines: AUC", _COMPARED, [[f"{auc:.3f}" for auc in aucs]])


def _terms(cases):
    rows = []
    for name in ("broad", "anomaly", "support", "company", "matched"):
        method = replace(METHODS["detect"], tuning=replace(METHODS["detect"].tuning, **{name: 0}))
        means = averaged(cases, [case.auc_pd(case.contrast(method)) for case in cases])[1]
        rows.append([name, *(f"{value:.3f}" for value in means)])
    table("detect on the 47 cases, without each term", ["", "AUC", "Pd"], rows)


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
        quiet = sum(not findings.having("confirmed") for findings in found)
        rows.append([path.split("/")[1], f"{np.median(rates):.4f}", f"{max(rates):.4f}", f"{quiet} of {len(found)}"])
    table(
        "Minerals not known to be in the scene, at a rate of 0.001",
        ["", "Median rate", "Worst", "Nothing confirmed"],
        rows,
    )
