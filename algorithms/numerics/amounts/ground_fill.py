"""The fraction of each pixel that a widespread material fills, where no neighbour is free of it."""

from __future__ import annotations

import numpy as np

from ..cubes.blas import gram
from ..identification.presence import Presence
from ..robust import TINY
from ..spectra.continuum import smooth_errors
from ..spectra.variability import VARIABILITY

_PUREST = 0.4  # The share of a cover's pixels that are taken for pure.
_FREE = 0.7  # The share of the other pixels that are taken to lack the material.
_ROUNDS = 3
_FINE_ERRORS = ((0.02, 0), (0.005, 12))  # Large, so that a fill rests on whole absorptions, and not on single bands.
_LEAST_ERRORS = (0.4, 0.15)  # A mineral's and a cover's. Grains that are mixed in a rock do not add up linearly.


class GroundFill:
    """A fill runs from 0 at the ground that holds least of the material to 1 at the material, by least squares.

    A mineral is pure at its library's spectrum. A plant or a lake is never like a sample, and is pure at the scene's
    purest pixels. `error` is the standard error of the fills, as a share of them.
    """

    def __init__(self, presence: Presence, pixels: np.ndarray, atoms: np.ndarray, nm: np.ndarray) -> None:
        """`pixels` are spread over the scene."""
        ranked = pixels[np.argsort(-presence.amount(pixels))].astype(float)
        holding, others = np.split(ranked, [np.clip(round(presence.share * len(ranked)), 2, len(ranked) - 2)])
        purest, free, errors = holding, others, VARIABILITY.error_covariance(nm) + smooth_errors(nm, _FINE_ERRORS)
        for _ in range(_ROUNDS):
            pure, *directions = VARIABILITY.means_and_directions(
                [purest if presence.is_cover else VARIABILITY.shade * atoms], nm
            )[0]
            of_pure, ground = gram(np.array(directions)) + np.square(pure).mean() * errors, free.mean(axis=0)
            varied = free if presence.is_cover else others  # A mineral's filter must be blind to the other minerals.
            of_ground = gram(varied - ground) / len(varied) + np.square(ground).mean() * errors
            weights = np.linalg.solve(of_pure + of_ground, pure - ground)
            weights /= weights @ (pure - ground) + TINY
            purest = holding[np.argsort(-holding @ weights)[: round(_PUREST * len(holding)) + 1]]
            free = others[np.argsort(others @ weights)[: round(_FREE * len(others)) + 1]]
        self._filter, self._level = weights.astype(np.float32), np.float32(weights @ ground)
        self.error = max(float(np.sqrt(weights @ of_pure @ weights)), _LEAST_ERRORS[presence.is_cover])

    def at(self, pixels: np.ndarray) -> np.ndarray:
        return np.clip(np.einsum("ij,j->i", pixels, self._filter) - self._level, 0, 1)
