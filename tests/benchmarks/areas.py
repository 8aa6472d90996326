"""How right the areas of targets and the fills of widespread materials are."""

import tempfile

import numpy as np

from .. import ground, naming
from ..making import read
from ..shared import DATA, SCENES
from .common import table

_SIDES = (3, 2, 1, 0.5, 0.25)  # Of HySU's panels, in m.
_FRESH_SEEDS = (104, 105)  # Nothing was tuned on these.


def main():
    panels()
    with tempfile.TemporaryDirectory() as folder:
        fresh = [case for seed in _FRESH_SEEDS for case in naming.new_scenes(folder, seed)]
        implants({"naming/": naming.given_scenes(), "New scenes and specimens": fresh})
    covers()


def panel_areas(record, name):
    """Return the area and its error of what is detected on each of a material's panels, or NaN."""
    found = [each for each in record.detections if each.status != "rejected"]
    on_panels = (
        [each for each in found if mask[each.region.peak_row, each.region.peak_column]] for mask in ground.panels(name)
    )
    return [(hits[0].target_area_m2, hits[0].target_area_error_m2) if hits else (np.nan, np.nan) for hits in on_panels]


def panels():
    library = SCENES / "hysu/field_spectra.txt"
    in_library = {name: naming.searched("scenes/hysu/Full.tif", name, library=library) for name in ground.PANELS}
    for label, records in (("alone", ground.panel_records()), ("in the library of all", in_library)):
        areas = np.array([panel_areas(record, name) for name, record in records.items()])
        rows = [[name, *(f"{area:.2f} ± {error:.2f}" for area, error in each)] for name, each in zip(records, areas)]
        errors = abs(areas[..., 0] / np.square(_SIDES) - 1)
        rows.append(["Mean error", *(f"{each:.1%}" for each in np.nanmean(errors, axis=0))])
        table(f"HySU's panels in m², from each field spectrum {label}", ["", *(f"{s**2:g} m²" for s in _SIDES)], rows)


def implants(sets):
    rows = []
    for label, cases in sets.items():
        found = [
            (it["fill"], it["fill"] * it["side"] ** 2, each.target_pixels, each.target_pixels_error)
            for case in cases
            for name, detections in naming.searches({**case, "absent": []}, together=True).items()
            for each in detections
            if each.status == "confirmed"
            and (hit := naming.object_at(case, name, each.region.peak_row, each.region.peak_column)) is not None
            and (it := case["objects"][hit])
        ]
        fills, truths, areas, errors = np.transpose(found)
        for fill in [*np.unique(fills), None]:
            chosen = fills == (fill or fills)
            ratios, is_within = (areas / truths)[chosen], (abs(areas - truths) <= 2 * errors)[chosen]
            figures = (
                np.median(ratios),
                np.mean(abs(ratios - 1)),
                np.median((errors / truths)[chosen]),
                is_within.mean(),
            )
            rows.append([label, fill or "All", chosen.sum(), *(f"{each:.2f}" for each in figures)])
    titles = ["", "Fill", "Objects", "Median ratio", "Mean error", "Stated error", "Within two errors"]
    table("The areas of confirmed implants, against the truth", titles, rows)


def covers():
    rows = []
    for scene, name in ((scene, name) for scene in ("jasper", "moffett") for name in ("water", "green vegetation")):
        fills = naming.searched(f"ground/{scene}.tif", name).fills()[..., 0].ravel()
        fractions = read(DATA / f"mixtures/{scene}_fractions.tif").reshape(len(fills), -1).T
        truth = max(fractions, key=lambda each: np.corrcoef(each, fills)[0, 1])
        figures = fills.mean(), truth.mean(), fills[truth > 0.95].mean(), np.sqrt(np.square(fills - truth).mean())
        rows.append([scene, name, *(f"{each:.2f}" for each in figures)])
    table("FILLS of widespread covers", ["", "", "Mean", "Reference", "On pure pixels", "RMSE"], rows)
