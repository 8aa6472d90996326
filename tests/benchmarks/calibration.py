"""Fits the calibration of probabilities on some scenes, and checks the one that is in use on others."""

import tempfile
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from hypersift.algorithms.numerics.verification.probability import CALIBRATION, Evidence

from .. import ground, naming
from .common import table

TRAINING_SEEDS = range(9)
_FITTED = (
    "familiar",
    "man_made",
    "ground",
    "rare_twin",
    "common_target",
    "familiar_target",
    "temperature",
    "unknown",
    "background",
    "second",
)


class Examples(NamedTuple):
    """These are detections: the evidence alone and beside a second material, the kind of claim, and the truth."""

    alone: Evidence
    second: Evidence
    kinds: np.ndarray
    is_right: np.ndarray


def examples_of(record, index, is_right):
    verifier, regions = record.checkers[index].verifier, record.findings[index].regions
    places = verifier.places(
        record.checkers[index].scene, np.array([(each.peak_row, each.peak_column) for each in regions])
    )
    ratios = verifier.weigher.alone(places.objects, places.surroundings)
    alone, (rows, found, _) = verifier.weigher.evidence(ratios), verifier.as_second(places, ratios)
    second = Evidence(np.full(len(regions), -1e3), *map(np.zeros_like, alone[1:]))
    for whole, part in zip(second, found):
        whole[rows] = part
    return Examples(
        alone,
        second,
        np.full(len(regions), verifier.claim.kind),
        np.array([is_right(each.peak_row, each.peak_column) for each in regions]),
    )


def of_case(case):
    record = naming.searched(case["path"], naming.targets_of(case), **case["options"])
    for index, found in enumerate(record.findings):
        if found.detections and not record.checkers[index].verifier.presence:
            name = naming.names_of(case)[index]
            yield examples_of(record, index, lambda *at, name=name: naming.object_at(case, name, *at) is not None)


def of_untouched_ground():
    for record in map(ground.answer, ground.questions("foreign", "absent")):
        if record.detections:
            yield examples_of(record, 0, lambda *_: False)


def joined(examples):
    alone, second, *others = zip(*examples)
    return Examples(
        *(Evidence(*map(np.concatenate, zip(*each))) for each in (alone, second)), *map(np.concatenate, others)
    )


def probabilities(calibration, examples):
    return np.maximum(
        calibration.of_contrast(examples.alone, examples.kinds), calibration.of_second(examples.second, examples.kinds)
    )


def fitted(examples, names=_FITTED, start=CALIBRATION):
    """Return the calibration with the least cross-entropy, with a weak pull towards where it starts."""
    parts = [np.atleast_1d(getattr(start, name)) for name in names]
    first = np.concatenate(parts)

    def with_values(steps):
        values = np.split(
            first + steps * np.minimum(abs(first) + 0.5 * (abs(first) > 0.1) + (first == 0), 1),
            np.cumsum(list(map(len, parts))),
        )
        return replace(start, **{name: tuple(each) if len(each) > 1 else each[0] for name, each in zip(names, values)})

    def loss(steps):
        found = np.clip(probabilities(with_values(steps), examples), 1e-4, 1 - 1e-4)
        return -np.log(np.where(examples.is_right, found, 1 - found)).sum() + 0.1 * steps @ steps

    return with_values(minimize(loss, np.zeros(len(first)), method="L-BFGS-B").x)


def main():
    with tempfile.TemporaryDirectory() as folder:
        cases = [case for seed in TRAINING_SEEDS for case in naming.training_scenes(folder, seed)]
        cases += naming.given_scenes()
        examples = joined([*(each for case in cases for each in of_case(case)), *of_untouched_ground()])
    refitted = fitted(examples)
    rows = [
        [each.name, *(np.round(getattr(calibration, each.name), 3) for calibration in (CALIBRATION, refitted))]
        for each in fields(CALIBRATION)
    ]
    table(f"The calibration, and its refit on {len(examples.is_right):,} detections", ["", "In use", "Refitted"], rows)
