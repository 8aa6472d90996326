"""What a pixel would be without a target: the mean of its clean neighbours, and how far pixels stray from that."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from .blas import gram, product
from .blocks import Block, Window
from .moments import Covariance, Moments
from .neighbours import LOCAL_MARGIN, local_means

SMOOTH_AXES = 24  # Along the others a scene hardly varies from place to place, so a local mean would only add noise.
_EMPTY, _IGNORED_FILL = 1e-7, 0.1
_STRIP_PIXELS = 2048


@dataclass(frozen=True)
class Surroundings:
    """`overall` is the covariance of the clean pixels about their `mean`, and `local` about their local means.

    Centred pixels times `smooth` (bands x axes) have unit variance along the axes that vary most smoothly over the
    scene, as in the minimum noise fraction transform. `roughness` is the variance that a local mean leaves of each.
    """

    mean: np.ndarray
    overall: Covariance
    local: Covariance
    smooth: np.ndarray
    roughness: np.ndarray

    @staticmethod
    def of(sample: Block, clean: np.ndarray, everything: Moments, ignored: np.ndarray | None = None) -> Surroundings:
        """`ignored` are spectra that are to count as if they lay, in some part, all over the scene."""
        moments = (everything - Moments.of(sample.values[sample.valid & ~clean])).regularised_by(everything)
        strays = np.zeros((0, len(moments.mean))) if ignored is None else _IGNORED_FILL * (ignored - moments.mean)
        overall = replace(moments, gram=moments.gram + moments.count * strays.T @ strays).covariance
        strays = strays @ overall.whitening
        residuals = reduce(add, map(Moments.of, _less_local_means(sample.values, clean, moments.mean)))
        left = product(overall.whitening.T, product(residuals.gram / residuals.count, overall.whitening))
        shares, axes = np.linalg.eigh(left + gram(strays))
        # Too few pixels would make some axes smooth by chance, and those without any variance are not smooth.
        kept = np.flatnonzero(shares > _EMPTY)[: SMOOTH_AXES if overall.pixels > 2 * len(shares) else 1]
        shares, axes = np.clip(shares[kept], 1e-5, 1), axes[:, kept]
        shrinking = np.eye(len(axes)) - axes * (1 - np.sqrt(shares)) @ axes.T
        variances, local_axes = np.linalg.eigh(gram(product(overall.axes * np.sqrt(overall.variances), shrinking).T))
        local = replace(overall, variances=np.maximum(variances, 1e-13 * variances[-1])[::-1], axes=local_axes[:, ::-1])
        return Surroundings(moments.mean, overall, local, overall.whitening @ axes, shares)

    @cached_property
    def patterns(self) -> np.ndarray:
        """Axes x bands: the spectrum of a unit step along each smooth axis."""
        return self.smooth.T @ self.overall.matrix

    def expected(self, neighbours: np.ndarray) -> np.ndarray:
        """Rows of mean neighbours, with only what varies smoothly kept."""
        return self.mean + product(product(neighbours - self.mean, self.smooth), self.patterns)


def _less_local_means(image: np.ndarray, clean: np.ndarray, mean: np.ndarray) -> Iterator[np.ndarray]:
    """The clean pixels, a few columns at a time, so that no copy of the image is needed."""
    for strip in Window(0, 0, *clean.shape).split(len(clean), max(_STRIP_PIXELS // len(clean), 8 * LOCAL_MARGIN)):
        around = strip.grown(LOCAL_MARGIN, clean.shape)
        centred = image[around.slices] - mean.astype(image.dtype)
        centred -= local_means(centred, clean[around.slices])
        yield centred[strip.within(around).slices][clean[strip.slices]]
