"""What is confirmed on real ground, into which nothing was implanted."""

import numpy as np

from .. import ground, naming
from .common import table

_FURTHER, _FURTHER_SEED = 400, 7  # Nothing was tuned on these.


def main():
    questions("foreign", "absent", "present")
    _panels()
    further()


def questions(*groups):
    rows = []
    for group in groups:
        asked = ground.questions(group)
        records = list(map(ground.answer, asked))
        confirming = [f"{each['target']} in {each['scene']}" for each, it in zip(asked, records) if it.confirmed]
        scores = [ground.f1(each, record) for each, record in zip(asked, records) if each.get("truth")]
        figures = f"{np.mean(scores):.3f}: {' '.join(f'{each:.2f}' for each in scores)}" if scores else ""
        rows.append([group, len(asked), len(confirming), figures or "; ".join(confirming)])
    table("The questions of ground/", ["", "Searches", "That confirm", "Mean F1, or what is confirmed"], rows)


def further():
    confirming = [
        f"{spectrum.name} in {path} ({len(record.confirmed)})"
        for path, spectrum in ground.further_questions(_FURTHER, _FURTHER_SEED)
        if (record := naming.searched(path, naming.untitled(spectrum))).confirmed
    ]
    print(f"\nOf {_FURTHER} further foreign questions, {len(confirming)} confirm: {'; '.join(confirming)}", flush=True)


def _panels():
    rows, masks = [], {name: ground.panels(name) for name in ground.PANELS}

    def panel_at(place, names):
        return " and ".join(name for name in names if any(mask[place] for mask in masks[name]))

    for name, record in ground.panel_records().items():
        on = {each: (each.region.peak_row, each.region.peak_column) for each in record.detections}
        best = [max((each.probability for each, at in on.items() if mask[at]), default=0) for mask in masks[name]]
        others = [
            f"{on[each]} on {panel_at(on[each], masks) or 'no panel'}"
            for each in record.confirmed
            if not panel_at(on[each], [name])
        ]
        rows.append([name, *(f"{each:.2f}" for each in best), "; ".join(others)])
    sizes = ("3 m", "2 m", "1 m", "0.5 m", "0.25 m")
    table("HySU: the probability of each panel, from its field spectrum alone", ["", *sizes, "Also confirmed"], rows)
