"""Finds which pixels are background: those that look like no target once the targets are kept out of the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...feedback import Feedback
from ..cubes.blas import product
from ..cubes.blocks import ArrayCube, Block
from ..cubes.moments import Moments, projected
from ..cubes.neighbours import strongest_neighbour
from ..cubes.sampling import sample_patches
from .classical import TINY, project_out
from .method import Target

NOT_CLEAN = 3.5  # Robust deviations, with support, above which a pixel is kept out of the background.
CLEANING_SUPPORT = 0.4
SUPPORT_RANGE = (2.0, 8.0)  # A neighbour lends nothing below the first, and no more above the second.
ROUNDS = 3
SUSPECTS = 0.35  # The share of pixels that the second start leaves out.
CLEARLY_APART, CLEARLY_MORE = 9.0, 1.2  # What the second start must find to be believed: likeness, and pixels.
# Robust deviations of a pixel's whitened length, and the greatest share that is left out for that.
_FAR_OUT, _ODD = (6.0, 0.01), (3.0, 0.03)
_ENOUGH_FOR_A_SCALE, _ENOUGH_FOR_A_TRIAL = 8_000, 12_288


@dataclass(frozen=True)
class RobustScale:
    """Turns values into robust deviations from their median."""

    centre: np.ndarray
    deviation: np.ndarray

    @staticmethod
    def of(values: np.ndarray) -> RobustScale:
        values = values[:: len(values) // (2 * _ENOUGH_FOR_A_SCALE) * 2 + 1]  # An odd step misses no column of patches.
        centre = np.median(values, axis=0)
        distances = np.abs(values - centre)
        # The mean stands in where most values are equal.
        deviation = np.maximum(1.4826 * np.median(distances, axis=0), 0.01 * distances.mean(axis=0))
        return RobustScale(centre, np.maximum(deviation, np.float32(1e-6)))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return (values - self.centre) / self.deviation


class _Whitened:
    """A sample under its own covariance. Leaving pixels out changes the filter, but hardly a pixel's length."""

    def __init__(self, pixels: np.ndarray, valid: np.ndarray, moments: Moments, spectra: Sequence[np.ndarray]) -> None:
        """`pixels` are the `valid` ones of an image. Each of `spectra` is a target's mean, and then its look-alikes."""
        self._pixels, self._valid, self._moments, self._spectra = pixels, valid, moments, spectra
        aims = np.array([each[0] / np.linalg.norm(each[0]) for each in spectra], np.float32)
        along = product(pixels, aims.T)
        self._across = np.sqrt(np.maximum(np.einsum("ij,ij->i", pixels, pixels)[:, None] - along**2, np.float32(1e-9)))

    def settled(self, out: np.ndarray, rounds: int) -> tuple[np.ndarray, np.ndarray]:
        """Pixels x targets: which are like each, and how like, when first the pixels `out` are left out."""
        image = np.zeros((*self._valid.shape, len(self._spectra)), np.float32)
        for _ in range(rounds):
            image[self._valid] = likeness = self._likeness(out)
            like = is_like(image)[self._valid]
            out = self._pixels[like.any(axis=1)]
        return like, likeness

    def _likeness(self, out: np.ndarray) -> np.ndarray:
        """Fisher's z of the cosine with each target, in robust deviations."""
        count, total = max(self._moments.count - len(out), 1), self._moments.total - out.sum(axis=0, dtype=float)
        mean, ridge = total / count, 1e-4 * np.eye(len(total))
        covariance = (self._moments.gram - product(out.T, out)) / count - np.outer(mean, mean) + ridge
        centred = [each - mean for each in self._spectra]
        solved = np.split(np.linalg.solve(covariance, np.vstack(centred).T).T, np.cumsum(list(map(len, centred))))
        filters = np.array(list(map(_filter, centred, solved)))
        along = product(self._pixels, filters.T.astype(np.float32)) - (filters @ mean).astype(np.float32)
        values = np.minimum(arcsinh(along / self._across), np.float32(5))
        return RobustScale.of(values)(values)


class Cleaning:
    """`clean` says which of the sample's pixels are background.

    A target that is plentiful hides in a covariance that holds it. So a second start leaves out
    all pixels that might be that target, and is believed if it then finds a group far from the rest.
    """

    def __init__(self, sample: Block, everything: Moments, targets: Sequence[Target], feedback: Feedback) -> None:
        whitening, count = everything.covariance.whitening, everything.count
        self._valid, self._pixels = sample.valid, projected(sample.values[sample.valid], everything.mean, whitening)
        spectra = [(np.vstack([target.mean, target.rejected]) - everything.mean) @ whitening for target in targets]
        for each in spectra:
            project_out(each[0], each[1:])
        moments = Moments(count, np.zeros(len(whitening)), count * np.eye(len(whitening)))
        like = _Whitened(self._pixels, self._valid, moments, spectra).settled(self._pixels[:0], ROUNDS)[0]
        self._start_again(like, spectra, np.sqrt(everything.covariance.variances).astype(np.float32), feedback)
        out = like.any(axis=1)
        out |= _is_odd(self._pixels, out, *_FAR_OUT)
        self.clean = self._without(out) if count - out.sum() > count / 4 else sample.valid

    def ordinary(self) -> np.ndarray:
        """The clean ones, less all that are odd: in a contest, no rare material may pass for background."""
        out = ~self.clean[self._valid]
        for _ in range(2):
            out |= _is_odd(self._pixels, out, *_ODD)
        return self._without(out)

    def _start_again(
        self, like: np.ndarray, spectra: Sequence[np.ndarray], halfway: np.ndarray, feedback: Feedback
    ) -> None:
        """Changes the columns of `like` for which that is believed. It is tried on a few of the pixels."""
        numbers = np.cumsum(self._valid, dtype=float).reshape(*self._valid.shape, 1) - 1
        patches = sample_patches(ArrayCube(numbers, self._valid), _ENOUGH_FOR_A_TRIAL, feedback.muted())
        few = self._pixels[patches.values[patches.valid, 0].astype(int)]
        of_few = Moments(len(few), few.sum(axis=0, dtype=float), product(few.T, few).astype(float))
        lengths = np.sqrt(product(few * few, halfway[:, None])[:, 0] + TINY)
        for index, each in enumerate(spectra):
            feedback.check()
            # The paper's half whitening, in which a plentiful target still shows.
            rough = np.einsum("ij,j->i", few, (each[0] * halfway).astype(np.float32)) / lengths
            suspects = few[rough > np.quantile(rough, 1 - SUSPECTS)]
            found, likeness = _Whitened(few, patches.valid, of_few, [each]).settled(suspects, ROUNDS)
            if found.mean() > CLEARLY_MORE * like[:, index].mean() and np.median(likeness[found]) > CLEARLY_APART:
                again = _Whitened(self._pixels, self._valid, of_few, [each])
                like[:, [index]] = again.settled(few[found[:, 0]], 1)[0]

    def _without(self, out: np.ndarray) -> np.ndarray:
        kept = self._valid.copy()
        kept[self._valid] = ~out
        return kept


def _is_odd(pixels: np.ndarray, out: np.ndarray, deviations: float, most: float) -> np.ndarray:
    """Far outliers of any kind. A target that differs from its atoms is one, and would otherwise cancel itself."""
    if out.all():
        return out
    covariance = (len(pixels) * np.eye(pixels.shape[1]) - product(pixels[out].T, pixels[out])) / (
        len(pixels) - out.sum()
    )
    variances, axes = np.linalg.eigh(covariance)
    white = product(pixels, (axes / np.sqrt(np.maximum(variances, 1e-4))).astype(np.float32))
    sizes = np.log(np.einsum("ij,ij->i", white, white) + TINY)
    sizes = RobustScale.of(sizes)(sizes)
    return sizes > max(deviations, np.quantile(sizes[~out], 1 - most))


def fisher_z(cosines: np.ndarray) -> np.ndarray:
    """Fisher's transform, which keeps apart the cosines that crowd near 1."""
    cosines = np.clip(cosines, -0.9999, 0.9999)
    return np.log((1 + cosines) / (1 - cosines)) / 2


def arcsinh(values: np.ndarray) -> np.ndarray:
    """NumPy's own, like its arctanh, takes several times as long as its logarithm on most processors."""
    return np.copysign(np.log(abs(values) + np.sqrt(values * values + 1)), values)


def support(likeness: np.ndarray) -> np.ndarray:
    return np.clip(strongest_neighbour(likeness), *SUPPORT_RANGE) - SUPPORT_RANGE[0]


def is_like(likeness: np.ndarray) -> np.ndarray:
    """Of an image with a band for each target."""
    return likeness + CLEANING_SUPPORT * support(likeness) >= NOT_CLEAN


def _filter(spectra: np.ndarray, solved: np.ndarray) -> np.ndarray:
    """Of unit variance, and blind to the look-alikes. `solved` is the spectra times the inverse covariance."""
    products = spectra @ solved.T
    weights = np.append(
        1, -np.linalg.lstsq(products[1:, 1:], products[1:, 0], rcond=1e-9)[0] if len(solved) > 1 else []
    )
    return weights @ solved / np.sqrt(max(weights @ products @ weights, TINY))
