"""Whether implants at one and a half times LIMIT are confirmed, by method and by the ground that they lie on."""

import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from hypersift.algorithms.numerics.detectors import METHODS
from hypersift.algorithms.numerics.evaluation.replacement_model import scattered

from ..cases import opened
from ..making import write_tif
from ..naming import searched
from .common import table

_SEARCHES = (
    ("ground/cuprite.tif", "jarosite"),
    ("ground/cuprite-cloud.tif", "talc"),
    ("ground/jasper.tif", "calcite"),
    ("ground/jasper.tif", "buddingtonite"),
)
_GROUNDS = ("sun", "dark", "vegetation")
_VARIANTS = [(name, {}) for name, method in METHODS.items() if method.needs_target]
_VARIANTS += [("strategytwo", {"whiten": True}), ("strategytwo", {"tau": 0.05, "lam": 0.02})]
_VARIANTS += [("strategytwo", {"penalty": 1}), ("strategytwo", {"penalty": 1, "whiten": True})]


def trials(folder, path, target, method, settings, seed=0):
    """Yield the ground of each implant and whether it was confirmed. Where the search was blind, none is made."""
    before, (scene, image) = searched(path, target, method=method, **settings), opened(path)
    limits, nm, random = before.limits()[..., 0], scene.wavelengths.centres, np.random.default_rng(seed)
    red, infrared = (image[..., abs(nm - each).argmin()] for each in (670, 850))
    is_dark = image.mean(axis=2) < 0.5 * np.nanmedian(image.mean(axis=2))
    grounds = np.select([is_dark, infrared > 3 * red], [1, 2], 0)
    spectrum = scene.resample(before.materials[0].spectra).mean(axis=0)
    for run in range(3 * bool((limits <= 1 / 1.5).any())):
        where, mixed = scattered(limits <= 1 / 1.5, random), image.copy()
        mixed[where] += 1.5 * limits[where, None] * (0.8 * spectrum - image[where])
        after = searched(write_tif(Path(folder, f"{run}.tif"), mixed, nm), target, method=method, **settings)
        found = {tuple(at) for each in after.confirmed for at in each.region.positions.tolist()}
        yield from ((_GROUNDS[grounds[tuple(at)]], tuple(at) in found) for at in np.argwhere(where).tolist())


def row(variant):
    outcomes = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for ground, is_confirmed in (each for search in _SEARCHES for each in trials(folder, *search, *variant)):
            outcomes[ground].append(is_confirmed)
    shares = (f"{np.mean(outcomes[each]):.2f} of {len(outcomes[each])}" if outcomes[each] else "" for each in _GROUNDS)
    return [" ".join([variant[0], *(f"{key}={value}" for key, value in variant[1].items())]), *shares]


def main():
    table("Implants at 1.5 times LIMIT that are confirmed", ["", *_GROUNDS], map(row, _VARIANTS))
