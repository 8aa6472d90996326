"""The pixels among which endmembers are sought: an even sample, and the most extreme of the whole scene."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...feedback import Feedback
from ..cubes.blas import product
from ..cubes.blocks import Cube, Window, chunks
from ..cubes.moments import Moments, projected
from ..cubes.sampling import r2_order, sample_size

_AXES, _SKEWERS = 24, 128


class Candidates(NamedTuple):
    """These are `pixels` x bands, and the (row, column) of each."""

    positions: np.ndarray
    pixels: np.ndarray


def candidates_of(cube: Cube, moments: Moments, feedback: Feedback) -> Candidates:
    """Read the cube once, and return its candidates row by row. `moments` are those of all its pixels.

    The extremes are those of the pixel purity index (Boardman and others, 1995): the last pixel along each of many
    fixed directions. They bring in a material that is too rare for the sample.
    """
    share, axes = sample_size(cube) / moments.count, moments.covariance.whitening[:, -_AXES:]
    skewers = np.random.RandomState(0).standard_normal((_SKEWERS, axes.shape[1])).astype(np.float32)

    def extremes(among: Candidates) -> Candidates:
        ends = product(skewers, projected(among.pixels, moments.mean, axes).T).argmax(axis=1)
        return _taken(among, np.unique(ends))

    def sampled(window: Window) -> tuple[Candidates, list[Candidates]]:
        block = cube.read(window)
        pixels = block.pixels if block.valid.all() else block.values[block.valid]
        found = Candidates(np.argwhere(block.valid) + window[:2], pixels)
        ends = [extremes(_taken(found, rows)) for rows in chunks(len(pixels))] if share < 1 else []
        return _taken(found, r2_order(*found.positions.T) < share), ends

    samples, ends = [], list[Candidates]()
    for sample, more in cube.scan(sampled, feedback):
        samples.append(sample)
        ends = [extremes(_joined([*ends, *more]))] if more else ends
    return _joined([*samples, *ends])


def _taken(candidates: Candidates, rows: np.ndarray | slice) -> Candidates:
    return Candidates(candidates.positions[rows], candidates.pixels[rows])


def _joined(parts: list[Candidates]) -> Candidates:
    joined = Candidates(*map(np.concatenate, zip(*parts)))
    return _taken(joined, np.unique(joined.positions, axis=0, return_index=True)[1])
