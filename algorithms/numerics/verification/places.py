"""The spectra that stand for a detection: its own, and that of the ground around it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..background.local_background import LocalBackground
from ..cubes.blas import product
from ..cubes.blocks import Block, Cube
from ..cubes.moments import projected
from ..cubes.neighbours import strongest_neighbour
from ..cubes.patches import patches_at, separated
from ..evaluation.regions import Region
from ..robust import TINY, row_squares

_STANDS_OUT = 3.0  # Deviations of the matched filter.
_LIKE_THE_PEAK = (0.55, 2.5)  # The shares of the peak's signal within which a pixel is of the same object.
_AS_PURE = 0.7  # The share of the peak's cosine that it must have too, so that it holds no other material.
_REACH, _MOST_AVERAGED = 2, 64


class Places(NamedTuple):
    """These are rows of spectra: each peak's pixel, the mean of its object, the ground around, and the 3 x 3 mean.

    `fills` are the matched filter's estimates for the peaks.
    """

    peaks: np.ndarray
    objects: np.ndarray
    surroundings: np.ndarray
    cores: np.ndarray
    fills: np.ndarray

    def only(self, chosen: np.ndarray) -> Places:
        return Places(*(each[chosen] for each in self))


def places_in(patches: Block, background: LocalBackground, target: np.ndarray) -> Places:
    """Return the place at the middle of each patch. Averaging an object's pixels takes most of their noise away."""
    values, valid = separated(patches.values), separated(patches.valid)
    middle = len(values) // 2
    ground = _ground(values, valid, background, target)
    whitening = background.local.whitening
    aims = product(target - ground, whitening)
    lengths = np.sqrt(row_squares(aims)) + TINY
    filters = product(aims / lengths[:, None], whitening.T)
    near = np.s_[middle - _REACH : middle + _REACH + 1, middle - _REACH : middle + _REACH + 1]
    signals = np.einsum("rcpb,pb->rcp", values[near], filters) - np.einsum("pb,pb->p", ground, filters)
    peaks, (least, most) = signals[_REACH, _REACH], _LIKE_THE_PEAK
    is_like = valid[near] & (signals > np.maximum(least * peaks, _STANDS_OUT)) & (signals < most * peaks)
    residuals = projected((values[near] - ground).reshape(-1, len(target)), np.zeros(len(target)), whitening)
    cosines = signals / np.sqrt(row_squares(residuals) + TINY).reshape(signals.shape)
    is_like &= cosines > _AS_PURE * cosines[_REACH, _REACH]
    is_object = np.zeros(signals.shape, np.float32)
    is_object[_REACH, _REACH] = 1
    is_core = np.maximum(is_object, strongest_neighbour(is_object)) * valid[near]
    for _ in range(_REACH):
        is_object = np.maximum(is_object, is_like * strongest_neighbour(is_object))
    objects, cores = (_sums(values[near], each) / each.sum(axis=(0, 1))[:, None] for each in (is_object, is_core))
    return Places(values[middle, middle].astype(float), objects, ground, cores, np.clip(peaks / lengths, 0, 1))


def region_means(cube: Cube, regions: Sequence[Region]) -> np.ndarray:
    """Return the mean spectrum of each region, from the middles of some of its rows."""
    runs = [region.runs[:: len(region.runs) // _MOST_AVERAGED + 1] for region in regions]
    rows, starts, stops = np.vstack(runs).T
    pixels = patches_at(cube, np.column_stack([rows, (starts + stops - 1) // 2]), 0).pixels
    firsts, lengths = np.cumsum([0, *map(len, runs[:-1])]), (stops - starts)[:, None]
    return np.add.reduceat(lengths * pixels, firsts) / np.add.reduceat(lengths, firsts)


def _ground(values: np.ndarray, valid: np.ndarray, background: LocalBackground, target: np.ndarray) -> np.ndarray:
    """Return what each middle would be without a target, from the pixels around that are ordinary and unlike it."""
    whitening, middle = background.overall.whitening, len(values) // 2
    white = projected(values.reshape(-1, values.shape[3]), background.mean, whitening)
    aim = (target - background.mean) @ whitening
    signals = np.einsum("ij,j->i", white, (aim / (np.linalg.norm(aim) + TINY)).astype(np.float32))
    is_clean = valid & ((signals < _STANDS_OUT) & (row_squares(white) < 3 * len(aim) + 20)).reshape(valid.shape)
    is_clean[middle, middle] = False
    return background.expected((_sums(values, is_clean) + background.mean) / (is_clean.sum(axis=(0, 1))[:, None] + 1))


def _sums(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.einsum("rcp,rcpb->pb", weights.astype(np.float32), values).astype(float)
