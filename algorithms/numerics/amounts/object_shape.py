"""How much of an object each of its pixels holds, against its fullest pixels.

The pixels of one object share its spectrum, so this does not depend on how that differs from the library's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import scipy
from ..cubes.blocks import Block
from ..cubes.neighbours import strongest_neighbour
from ..evaluation.regions import Region, region_mask
from ..robust import TINY, row_squares

MARGIN = 4  # Around an outline: its fringe, and then the ground and any other objects that touch it.
_PLAIN_SHARE = 0.6  # Of the pixels around. The others may be other objects.
_BOLD = 8.0  # An object that is so many times as far from the ground as the ground's pixels are can be unmixed.
_MOST_UNMIXED, _MOST_PUREST = 600, 5
_MOST_NEIGHBOURS = 6
# Against the object's distance from the ground: how unlike it another object is, and how unlike all those before.
_OTHER_OBJECT, _LEAST_DIFFERENCE = 0.08, 0.04
_GROUND_DIRECTIONS = 2


class Shape(NamedTuple):
    """`amounts` is an image, with NaN away from the object, and `error` the standard error of its sum.

    They are against the spectrum `fullest`, which so many pixels reach. `ground` is the spectrum at an amount of 0.
    """

    amounts: np.ndarray
    error: float
    fullest: np.ndarray
    equally_full: int
    ground: np.ndarray


def shape_of(block: Block, region: Region, target: np.ndarray, precision: np.ndarray) -> Shape:
    """Return the shape of a region, from a block that holds it with its `MARGIN`.

    A bold object is unmixed from any others beside it. Otherwise the matched filter under that `precision` does better.
    """
    inside, valid, pixels = region_mask(region.runs, block.window), block.valid.ravel(), block.pixels
    is_near = (inside | (strongest_neighbour(inside.astype(np.float32)) > 0)).ravel() & valid
    ring = pixels[valid & ~is_near] if (valid & ~is_near).sum() > 3 else pixels[valid]
    distances = row_squares(ring - np.median(ring[:: len(ring) // 15 + 1], axis=0))
    plain = ring[np.argsort(distances)[: round(_PLAIN_SHARE * len(ring))]]
    own, ground = pixels[inside.ravel()], plain.mean(axis=0)
    cosines = np.einsum("ij,j->i", own, target) / np.sqrt(row_squares(own) + TINY)
    purest = own[np.argsort(-cosines)[: np.clip(len(own) // 5, 1, _MOST_PUREST)]].mean(axis=0)
    scatter = np.sqrt(row_squares(plain - ground).mean()) / (np.linalg.norm(purest - ground) + TINY)
    can_unmix = scatter * _BOLD < 1 and is_near.sum() <= _MOST_UNMIXED
    if can_unmix and len(others := _other_objects(pixels[valid] - ground, purest - ground)):
        amounts = _unmixed(pixels[is_near] - ground, purest - ground, others, plain - ground)
        count = int(np.count_nonzero(amounts > 0.9))
    else:
        weights = precision @ (target - ground)
        amounts, around = (np.einsum("ij,j->i", each, weights) for each in (pixels[is_near], ring))
        level = np.median(around)
        amounts, scatter = amounts - level, 1.25 * np.mean(abs(around - level))
        top = (of_own := amounts[inside.ravel()[is_near]]).max()
        is_fullest = of_own >= top - min(max(0.1 * abs(top), 3 * scatter), 0.5 * abs(top))
        unit, ground = max(of_own[is_fullest].mean(), scatter, TINY), ring[abs(around - level) <= 3 * scatter].mean(0)
        amounts, scatter, purest, count = amounts / unit, scatter / unit, own[is_fullest].mean(axis=0), is_fullest.sum()
    image = np.full(len(pixels), np.nan, np.float32)
    image[is_near] = amounts
    # The errors of neighbouring pixels are partly shared, and all share that of the ground's level.
    error = scatter * np.sqrt(2 * len(amounts) + len(amounts) ** 2 / len(ring))
    return Shape(image.reshape(block.valid.shape), float(error), purest, int(count), ground)


def _other_objects(nearby: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Return the pixels that are far from any mixture of the object and the ground. All are less the ground."""
    return nearby[row_squares(_projected_out(nearby, own)) > _OTHER_OBJECT**2 * (own @ own)]


def _unmixed(pixels: np.ndarray, own: np.ndarray, nearby: np.ndarray, plain: np.ndarray) -> np.ndarray:
    """Return each pixel's fraction of `own`, by fully constrained least squares. All are less the ground.

    The other endmembers are the ground, varied along its main directions, and the purest of the objects `nearby`, found
    by successive projections (Araújo and others, 2001).
    """
    endmembers, rest = [own], _projected_out(nearby, own)
    for _ in range(_MOST_NEIGHBOURS):
        if (squares := row_squares(rest)).max() < _LEAST_DIFFERENCE**2 * (own @ own):
            break
        endmembers.append(nearby[squares.argmax()])
        rest = _projected_out(rest, rest[squares.argmax()])
    weights = np.linalg.eigh(plain @ plain.T)[1][:, -_GROUND_DIRECTIONS:]
    varied = 3 * weights.T @ plain / np.sqrt(len(plain))
    to_one = 3 * np.linalg.norm(own)
    matrix = np.vstack([*endmembers, varied, -varied, 0 * own]).astype(float)
    basis, triangle = np.linalg.qr(np.column_stack([matrix, np.full(len(matrix), to_one)]).T)
    seen = pixels @ basis[:-1] + to_one * basis[-1]
    return np.array([scipy("optimize").nnls(triangle, each, maxiter=200)[0][0] for each in seen])


def _projected_out(rows: np.ndarray, direction: np.ndarray) -> np.ndarray:
    return rows - np.outer(np.einsum("ij,j->i", rows, direction) / (direction @ direction + TINY), direction)
