"""The fraction of each material in a pixel, under a model of how materials mix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import HyperSiftError
from ..cubes.blas import product
from ..cubes.blocks import Block, chunks
from ..robust import TINY, row_squares
from .albedo import albedo_of, reflectance_of
from .least_squares import NonNegativeFit

# Users' models hold positions in this order, so add at the end.
CONSTRAINED, SHADED, INTIMATE = MODELS = ("constrained", "shaded", "intimate")
LARGE_LIBRARY = 16  # Materials. From so many on, a pixel takes only the few that it needs.
MOST_IN_PIXEL = 6  # Spectra of a large library.
_LEAST_RISE = 0.1  # A spectrum is needed if the squared residual would be greater by this share without it.
_ROUNDING = 1e-5  # A residual this small in reflectance is no evidence.
_CHUNK_AMOUNTS, _CHUNK_PIXELS = 2**17, 8192
_SPECTRA = limits.Limit(2_000, "spectra", "Name fewer in TARGETS, or choose a smaller library.")


class Mixtures(NamedTuple):
    """These are some pixels' `fractions`. `residual` and `brightness` are root mean squares over the bands."""

    fractions: np.ndarray
    residual: np.ndarray
    brightness: np.ndarray


def model_named(model: int | str) -> str:
    """Return the model that has this name or position, or refuse it."""
    for position, name in enumerate(MODELS):
        if str(model).lower() in (str(position), name):
            return name
    raise HyperSiftError(f'There is no mixing model "{model}". Choose one of {", ".join(MODELS)}.')


class MixingModel:
    """This splits pixels among materials, each given as samples x bands. Fractions are not negative, and sum to one.

    A material's fraction is the sum of its samples'. The models are:

    constrained : A pixel is the mean of the spectra, weighted by their areas (Heinz and Chang, 2001).
    shaded : It is that mean times a brightness of its own, as under shade or on a slope (Drumetz and others, 2016).
    intimate : Its single-scattering albedo is such a mean, as in a powder (Hapke, 1981).
    """

    def __init__(self, materials: Sequence[np.ndarray], model: str = SHADED) -> None:
        atoms = np.vstack(list(materials))
        _SPECTRA.check(len(atoms), "The library to unmix with")
        self.model, self.count, self.is_sparse = model, len(materials), len(materials) >= LARGE_LIBRARY
        self._atoms = albedo_of(atoms) if model == INTIMATE else atoms
        self._firsts = np.cumsum([0, *map(len, materials)])[:-1]
        self._fit = NonNegativeFit(self._atoms, sums_to_one=model != SHADED)

    def images(self, block: Block) -> Mixtures:
        """Return a block's mixtures as images, with NaN where there is no data."""
        rows, pixels = np.flatnonzero(block.valid), block.pixels
        fractions, residual = np.zeros((len(pixels), self.count), np.float32), np.zeros(len(pixels))
        for part in chunks(len(rows), min(_CHUNK_AMOUNTS // len(self._atoms), _CHUNK_PIXELS)):
            chosen = part if len(rows) == len(pixels) else rows[part]
            fractions[chosen], residual[chosen] = self._unmixed(pixels[chosen])
        return Mixtures(block.image(fractions), block.image(residual), block.image(_root_mean_squares(pixels)))

    def _unmixed(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mixed = albedo_of(pixels) if self.model == INTIMATE else pixels
        amounts = self._fit.amounts(mixed)
        if self.is_sparse:
            squares = row_squares(mixed - product(amounts, self._atoms)) + _ROUNDING**2 * pixels.shape[1]
            amounts = self._fit.pruned(mixed, amounts, _LEAST_RISE * squares, MOST_IN_PIXEL)
        residual = np.concatenate([self._residual(pixels[rows], amounts[rows]) for rows in chunks(len(pixels), 512)])
        # A pixel below zero, as over-corrected water can be, holds nothing. It is nearest to the darkest spectrum.
        amounts[:, row_squares(self._atoms).argmin()] += TINY
        amounts = np.add.reduceat(amounts, self._firsts, axis=1) if self.count < len(self._atoms) else amounts
        totals = np.einsum("ij->i", amounts)[:, None]
        return np.where(amounts > 1e-9 * totals, amounts / totals, 0), residual

    def _residual(self, pixels: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        fitted = product(amounts.astype(pixels.dtype), self._atoms.astype(pixels.dtype))
        fitted = reflectance_of(fitted) if self.model == INTIMATE else fitted
        fitted -= pixels
        return _root_mean_squares(fitted)


def _root_mean_squares(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(row_squares(rows) / rows.shape[1])
