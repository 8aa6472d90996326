"""How often a confirmed detection is right, and how much is confirmed."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import hypersift

from .. import naming
from .common import table, write_scene

_FRESH_SEEDS = (101, 102, 103)  # No constant was fitted on these, but their errors were looked at.
_UNSEEN_SEEDS = (104, 105, 106, 107, 108, 109)
_EDGES = (0, 0.1, 0.5, 0.9, 1)
_ABSENT = "calcite; dolomite; talc; epidote; actinolite; gypsum; buddingtonite; brucite; topaz; tremolite; siderite"


def main():
    with tempfile.TemporaryDirectory() as folder:
        _implants(folder)
        _real()
        _growth(Path(folder))


def _implants(folder):
    given = list(naming.given_scenes())
    sets = {
        "naming/, one mineral a run": (given, False),
        "naming/, all twelve in one run": (given, True),
        "naming/ with the built-in library": ([{**case, "options": {}} for case in given], True),
        "New scenes and specimens": ([c for seed in _FRESH_SEEDS for c in naming.new_scenes(folder, seed)], True),
        "Further ones, never looked at": ([c for seed in _UNSEEN_SEEDS for c in naming.new_scenes(folder, seed)], True),
        "The twelve, three times as distorted": (
            [c for s in _FRESH_SEEDS for c in naming.new_scenes(folder, s, 3)],
            True,
        ),
        "Two minerals in each object": (list(naming.mixed_scenes(folder)), True),
        "Man-made materials, by their own spectra": (
            [c for s in _FRESH_SEEDS for c in naming.own_scenes(folder, s)],
            True,
        ),
    }
    found = {name: naming.figures(*cases) for name, cases in sets.items()}
    table(
        "Confirmed detections of implants",
        ["", "Precision", "Recall", "Quiet", "Size of one pixel", "Recall with the family"],
        [[name, *(f"{value:.3f}" for value in figures[:-1])] for name, figures in found.items()],
    )
    unseen = [figures.outcomes for name, figures in found.items() if not name.startswith(("naming/", "Two"))]
    probabilities, is_right = np.vstack(unseen).T
    bins = np.digitize(probabilities, _EDGES[1:-1])
    rows = [
        [
            f"{low:g} to {high:g}",
            np.sum(bins == index),
            *(f"{each[bins == index].mean():.3f}" for each in (probabilities, is_right)),
        ]
        for index, (low, high) in enumerate(zip(_EDGES, _EDGES[1:]))
    ]
    table("Probabilities on the scenes left out", ["Probability", "Detections", "Mean", "Share right"], rows)
    with_clays = [{**case, "absent": [*case["absent"], "Kaolinite", "Alunite"], "options": {}} for case in given]
    alone = naming.figures([{**case, "options": {}} for case in given], True).recall
    print(f"\nRecall is {alone:.3f}, and {naming.figures(with_clays, True).recall:.3f} with kaolinite and alunite too.")


def _real():
    rows = []
    for name in ("alunite", "kaolinite", "montmorillonite"):
        record = naming.searched("scenes/cuprite/scene.img", name)
        rows.append([name, len(record.confirmed), f"{naming.cuprite_auc(record):.3f}"])
    table("Cuprite, by name", ["", "Confirmed", "AUC"], rows)
    materials = dict.fromkeys(entry.material for entry in hypersift.read_library().entries)
    for path in ("scenes/cuprite/scene.img", "scenes/jasper/scene.tif"):
        counts = Counter(each.target for each in naming.searched(path, ";".join(materials)).confirmed)
        print(f"\nOf {len(materials)} materials, confirmed in {path}:", dict(counts))


def _growth(folder):
    rows = []
    for side in (100, 316, 1000):
        record = naming.searched(write_scene(folder / "scene.img", side, side), f"jarosite; {_ABSENT}")
        true = sum(each.target == "Jarosite" for each in record.confirmed)
        rows.append([f"{side * side:,}", len(record.detections), true, len(record.confirmed) - true])
    table(
        "The convoy tiled with fresh noise",
        ["Pixels", "Detections", "Jarosite confirmed", "Absent minerals confirmed"],
        rows,
    )
