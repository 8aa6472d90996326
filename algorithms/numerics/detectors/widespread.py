"""Evidence of a target that is so common in a scene that it is the background, and no contrast shows it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..cubes.blocks import Block, chunks
from ..cubes.moments import projected
from ..cubes.neighbours import neighbours_sum
from ..cubes.surroundings import Surroundings
from ..naming.namer import Namer, Names
from ..naming.ranges import CLAYS, IRON
from .method import Target

_COVER_AXES, _WITHIN_NOISE, _LEAST_COVER = 12, 20.0, 0.02  # A squared distance along those axes, and a share within it.
_LEAST_LEANING = 0.3  # Robust deviations.
_ONE_COVER = 60.0  # Atoms that lie further than this from their mean are not of one cover.
_LEAST_NAMED, _LEAST_CLEAR = 0.05, 0.005  # Shares of the pixels: named at all, and named first with a good fit.
_NAMED_PIXELS = 1500
_LEAST_FIT = 0.82


class Evidence(NamedTuple):
    """`image` of a block is above 1 where the target is, which is on about `share` of the scene."""

    share: float
    image: Callable[[Block], np.ndarray]
    confirms: Callable[[np.ndarray], np.ndarray]


def evidence_of(
    targets: Sequence[Target], sample: Block, around: Surroundings, broad: np.ndarray
) -> dict[int, Evidence]:
    """By the target's place, for those that are widespread. `broad` is that term of their contrast in the sample."""
    chosen = np.flatnonzero(sample.valid)[:: int(sample.valid.sum()) // (2 * _NAMED_PIXELS) * 2 + 1]
    pixels, broad = sample.pixels[chosen], broad.reshape(-1, len(targets))[chosen]
    namer = targets[0].rivals.namer if targets[0].rivals else None
    names, found = namer and namer.name(pixels), {}
    for index, target in enumerate(targets):
        evidence = _as_cover(target, pixels, around, broad[:, index])
        if namer and names and not evidence:
            evidence = _by_name(target, sample, namer, names)
        if evidence:
            found[index] = evidence
    return found


def _as_cover(target: Target, pixels: np.ndarray, around: Surroundings, broad: np.ndarray) -> Evidence | None:
    """For a spectrum from the scene itself: its distance, in units of how much pixels differ from their neighbours."""
    axes = (around.smooth / np.sqrt(around.roughness))[:, :_COVER_AXES]

    def distances(spectra: np.ndarray) -> np.ndarray:
        return np.square(projected(spectra, target.mean, axes)).sum(axis=1) + 1

    is_near = distances(pixels) < _WITHIN_NOISE
    share = float(is_near.mean())
    # A spectrum from elsewhere is near no pixel along the other axes, even if it is along these.
    lengths = np.square(projected(np.vstack([target.mean, pixels[:200]]), around.mean, around.overall.whitening)).sum(1)
    is_foreign = axes.shape[1] < _COVER_AXES or lengths[0] > np.quantile(lengths[1:], 0.98)
    if share < _LEAST_COVER or is_foreign or np.median(distances(target.atoms)) > _ONE_COVER:
        return None
    if np.median(broad[is_near]) < _LEAST_LEANING:  # They have its colour, and none of its finer shape.
        return None
    usual = _WITHIN_NOISE * 0.75
    return Evidence(
        share,
        lambda block: np.exp(_steadied(np.log(usual / distances(block.pixels)), block.valid)),
        lambda means: distances(means) < usual / 2,
    )


def _by_name(target: Target, sample: Block, namer: Namer, names: Names) -> Evidence | None:
    """For a material that is named on much of the scene: its fit and its weight among what else is named there."""
    is_own = np.append(np.isin(namer.reference.owners, [*target.owners, *target.kin]), False)
    named = np.array([names.first, names.second, names.iron])
    share, is_iron = float(is_own[named].any(axis=0).mean()), is_own[names.iron].sum() > is_own[names.first].sum()
    leading = names.iron if is_iron else names.first
    if share < _LEAST_NAMED or np.mean(is_own[leading] & (names.fit > _LEAST_FIT)) < _LEAST_CLEAR:
        return None
    samples, counts = np.unique(names.iron if is_iron else named[:2], return_counts=True)
    present = samples[(samples >= 0) & (counts >= min(0.005 * len(leading), counts[is_own[samples]].max()))]
    amounts = namer.amounts(IRON if is_iron else CLAYS, present, is_own[present])

    def image(block: Block) -> np.ndarray:
        return _steadied(
            np.concatenate([amounts(block.pixels[rows]) for rows in chunks(block.valid.size)]), block.valid
        )

    def confirms(means: np.ndarray) -> np.ndarray:
        found = namer.name(means)
        return is_own[np.array(found[:3])].any(axis=0) & (found.fit >= _LEAST_FIT)

    level = max(np.quantile(image(sample)[sample.valid], 1 - share), 1e-9)
    return Evidence(share, lambda block: image(block) / level, confirms)


def _steadied(per_pixel: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """An image, in which each pixel counts as much as three of its neighbours."""
    image, counted = per_pixel.reshape(valid.shape) * valid, valid.astype(np.float32)
    return (3 * image + neighbours_sum(image)) / (3 + neighbours_sum(counted))
