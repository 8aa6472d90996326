"""The sparse-representation binary hypothesis detector: ‖d − A_bθ‖ − ‖d − [A_b A]γ‖."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ... import limits
from ...errors import HyperSiftError
from ..cubes.blas import gram, product
from ..cubes.blocks import Block, Cube, Window, mosaic
from .matching_pursuit import residual_lengths

_TILE = 8  # Windows of this many pixels square share one Gram matrix.
_GRAM_BYTES = 3 * 2**20  # Of the tiles in one batch, so that it stays in cache.


@dataclass(frozen=True)
class Neighbourhood:
    """A neighbourhood gives the sides of SRBBH's two concentric windows, and the most atoms in each fit.

    The outer window gives A_b, and the inner one is left out of it.
    """

    window: int = 5
    inner_window: int = 1
    sparsity: int = 8

    def __post_init__(self) -> None:
        for name, side in (("WINDOW", self.window), ("INNER_WINDOW", self.inner_window)):
            if side < 1 or side % 2 == 0:
                raise HyperSiftError(f"{name} must be odd and positive, so that it has a centre; {side} is not.")
        limits.WINDOW.check(self.window, "WINDOW")
        if self.window <= self.inner_window:
            raise HyperSiftError(
                f"WINDOW ({self.window}) must be larger than the inner window ({self.inner_window}), "
                "or no neighbour is left. Raise WINDOW."
            )
        if self.sparsity < 1:
            raise HyperSiftError(f"SPARSITY is the number of atoms in a fit: at least 1, not {self.sparsity}.")


class Srbbh:
    """This detector scores `cube`, taking each pixel's background atoms from its neighbours in `background`."""

    def __init__(self, cube: Cube, background: Cube, dictionary: np.ndarray, neighbourhood: Neighbourhood) -> None:
        limits.PURSUIT_ATOMS.check(len(dictionary), "The dictionary")
        self._cube, self._background = cube, background
        self._targets = _unit(dictionary)
        self._sparsity = neighbourhood.sparsity
        self._margin = neighbourhood.window // 2
        self._side = _TILE + 2 * self._margin
        down, across = np.indices((neighbourhood.window,) * 2)
        ring = np.maximum(abs(down - self._margin), abs(across - self._margin)) > neighbourhood.inner_window // 2
        corners = np.add.outer(np.arange(_TILE) * self._side, np.arange(_TILE)).reshape(-1, 1)
        self._neighbours = corners + (down * self._side + across)[ring]
        targets = np.tile(self._side**2 + np.arange(len(dictionary)), (_TILE**2, 1))
        self._candidates = np.hstack([self._neighbours, targets])
        self._tiles_at_once = max(_GRAM_BYTES // (8 * (self._side**2 + len(dictionary)) ** 2), 1)

    def __call__(self, window: Window) -> np.ndarray:
        block = self._cube.read(window)
        around = self._background.read(window.grown(self._margin, self._cube.shape))
        scores = np.zeros(block.valid.shape)
        for strip in window.split(_TILE, _TILE * self._tiles_at_once):
            inside = strip.within(window).slices
            if block.valid[inside].any():
                scores[inside] = self._score_strip(strip, block, around)[: strip.height, : strip.width]
        return block.image(scores.ravel())

    def _score_strip(self, strip: Window, block: Block, around: Block) -> np.ndarray:
        """Return the scores of one row of tiles. Neighbours that do not exist are zero atoms, which no fit takes."""
        tiles, side, margin = -(-strip.width // _TILE), self._side, self._margin
        padded = Window(strip.row, strip.column, _TILE, tiles * _TILE)
        framed = Window(strip.row - margin, strip.column - margin, side, padded.width + 2 * margin)
        bands = block.values.shape[2]
        pixels = (
            mosaic([block], padded, np.float64)
            .values.reshape(_TILE, tiles, _TILE, bands)
            .swapaxes(0, 1)
            .reshape(tiles, -1, bands)
        )
        neighbours = sliding_window_view(_unit(mosaic([around], framed, np.float64).values), side, axis=1)[:, ::_TILE]
        atoms = np.empty((tiles, side**2 + len(self._targets), bands))
        atoms[:, : side**2].reshape(tiles, side, side, bands)[:] = neighbours.transpose(1, 0, 3, 2)
        atoms[:, side**2 :] = self._targets
        grams = np.array([gram(tile.T) for tile in atoms])
        overlaps = np.array([product(own, tile.T) for own, tile in zip(pixels, atoms)])
        correlations = np.take_along_axis(overlaps, self._candidates[None], axis=2)
        energies = np.einsum("tpb,tpb->tp", pixels, pixels)
        without, with_targets = (
            residual_lengths(grams, usable, correlations[..., : usable.shape[1]], energies, self._sparsity)
            for usable in (self._neighbours, self._candidates)
        )
        return (without - with_targets).reshape(tiles, _TILE, _TILE).swapaxes(0, 1).reshape(_TILE, -1)


def _unit(atoms: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(np.einsum("...b,...b->...", atoms, atoms))
    return atoms / np.where(lengths > 0, lengths, 1)[..., None]
