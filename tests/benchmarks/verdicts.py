"""How often a confirmed detection is right, and how much is confirmed."""

import tempfile
from pathlib import Path

import hypersift

from .. import naming
from .common import table, write_scene

_FRESH_SEEDS = (101, 102, 103)  # Nothing was tuned on these.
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
        "New scenes and specimens": ([c for seed in _FRESH_SEEDS for c in naming.new_scenes(folder, seed)], False),
        "The same, three times as distorted": (
            [c for s in _FRESH_SEEDS for c in naming.new_scenes(folder, s, 3)],
            False,
        ),
        "Two minerals in each object": (list(naming.mixed_scenes(folder)), True),
    }
    rows = [[name, *(f"{value:.3f}" for value in naming.figures(*cases))] for name, cases in sets.items()]
    table("Confirmed detections of implants", ["", "Precision", "Recall", "Quiet", "Size of one pixel"], rows)


def _real():
    rows = []
    for name in ("alunite", "kaolinite", "montmorillonite"):
        record = naming.searched("scenes/cuprite/scene.img", name)
        rows.append([name, len(record.confirmed), f"{naming.cuprite_auc(record):.3f}"])
    table("Cuprite, by name", ["", "Confirmed", "AUC"], rows)
    materials = dict.fromkeys(entry.material for entry in hypersift.read_library().entries)
    for path in ("scenes/cuprite/scene.img", "scenes/jasper/scene.tif"):
        counts = {name: len(naming.searched(path, name).confirmed) for name in materials}
        print(f"\nOf {len(materials)} materials, confirmed in {path}:", {k: n for k, n in counts.items() if n})
    table(
        "HySU's two largest panels of each material",
        ["Panel", "Confirmed as"],
        [[name, "; ".join(found)] for name, found in naming.hysu_panels()],
    )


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
