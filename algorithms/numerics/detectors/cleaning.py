"""Finds which pixels are background: those that do not look like the target once it is kept out of the model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...feedback import Feedback
from ..cubes.blas import product
from ..cubes.blocks import Block, chunks
from ..cubes.moments import Moments
from ..cubes.neighbours import strongest_neighbour
from ..cubes.threads import in_parallel
from .classical import TINY, project_out
from .method import Target

CHUNK = 1024
NOT_CLEAN = 3.5  # Robust deviations, with support, above which a pixel is kept out of the background.
CLEANING_SUPPORT = 0.4
SUPPORT_RANGE = (2.0, 8.0)  # A neighbour lends nothing below the first, and no more above the second.
ROUNDS_FROM_ALL, ROUNDS_FROM_FEW = 3, 2
SUSPECTS = 0.35  # The share of pixels that the second start leaves out.
CLEARLY_APART, CLEARLY_MORE = 9.0, 1.2  # What the second start must find to be believed: likeness, and pixels.


@dataclass(frozen=True)
class RobustScale:
    """Turns values into robust deviations from their median."""

    centre: np.ndarray
    deviation: np.ndarray

    @staticmethod
    def of(values: np.ndarray) -> RobustScale:
        centre = np.median(values, axis=0)
        distances = np.abs(values - centre)
        # The mean stands in where most values are equal.
        deviation = np.maximum(1.4826 * np.median(distances, axis=0), 0.01 * distances.mean(axis=0))
        return RobustScale(centre, np.maximum(deviation, 1e-6))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return (values - self.centre) / self.deviation


class GlobalModel:
    """How target-like each pixel is: its cosine with the target under a power of the inverse covariance."""

    def __init__(self, moments: Moments, target: Target, sample: np.ndarray, power: float = 1) -> None:
        """`sample` is the pixels that set the scale."""
        self.moments, self.mean = moments, moments.mean.astype(np.float32)
        whitening = moments.covariance.axes * moments.covariance.variances ** (-power / 2)
        direction = project_out((target.mean - moments.mean) @ whitening, (target.rejected - moments.mean) @ whitening)
        self._whitening = whitening.astype(np.float32)
        self._direction = (direction / np.linalg.norm(direction)).astype(np.float32)
        cosines = self._cosines(sample)
        self._scale = RobustScale.of(cosines)
        self.sample_likeness = self._scale(cosines)

    def likeness(self, block: Block) -> np.ndarray:
        return np.where(block.valid, self._scale(self._cosines(block.pixels)).reshape(block.valid.shape), 0)

    def project(self, pixels: np.ndarray, axes: np.ndarray) -> Iterator[np.ndarray]:
        """The centred pixels along other axes, a chunk at a time."""
        return (
            product(np.subtract(pixels[rows], self.mean, dtype=np.float32), axes) for rows in chunks(len(pixels), CHUNK)
        )

    def _cosines(self, pixels: np.ndarray) -> np.ndarray:
        cosines = [
            np.einsum("ij,j->i", white, self._direction) / np.sqrt(np.einsum("ij,ij->i", white, white) + TINY)
            for white in self.project(pixels, self._whitening)
        ]
        return fisher_z(np.concatenate(cosines).astype(np.float64))


def clean_background(
    sample: Block, everything: Moments, target: Target, threads: int, feedback: Feedback
) -> tuple[GlobalModel, np.ndarray]:
    """The model of the sample's clean pixels, and which those are.

    A target that is plentiful hides in a covariance that holds it. So a second start leaves out
    all pixels that might be target, and is believed if it then finds a group far from the rest.
    """
    pixels = sample.values[sample.valid]

    def from_start(cautious: bool) -> tuple[GlobalModel, np.ndarray]:
        left_out = np.zeros(len(pixels), bool)
        if cautious:
            # The paper's half whitening, in which a plentiful target still shows.
            rough = GlobalModel(everything, target, pixels, power=0.5).sample_likeness
            left_out = rough > np.quantile(rough, 1 - SUSPECTS)
        likeness = np.zeros(sample.valid.shape)
        for _ in range(1 + (ROUNDS_FROM_FEW if cautious else ROUNDS_FROM_ALL)):
            feedback.check()
            kept = (everything - Moments.of(pixels[left_out])).regularised_by(everything)
            model = GlobalModel(kept, target, pixels)
            likeness[sample.valid] = model.sample_likeness
            left_out = ~is_clean(likeness, sample.valid)[sample.valid]
        return model, left_out

    (model, left_out), (other, others_left_out) = in_parallel(from_start, (False, True), threads)
    if (
        others_left_out.sum() > CLEARLY_MORE * left_out.sum()
        and np.median(other.sample_likeness[others_left_out]) > CLEARLY_APART
    ):
        model, left_out = other, others_left_out
    clean = sample.valid.copy()
    clean[sample.valid] = ~left_out
    return model, clean


def fisher_z(cosines: np.ndarray) -> np.ndarray:
    """Fisher's transform, which keeps apart the cosines that crowd near 1."""
    return np.arctanh(np.clip(cosines, -0.9999, 0.9999))


def support(likeness: np.ndarray) -> np.ndarray:
    return np.clip(strongest_neighbour(likeness), *SUPPORT_RANGE) - SUPPORT_RANGE[0]


def is_clean(likeness: np.ndarray, valid: np.ndarray) -> np.ndarray:
    return valid & (likeness + CLEANING_SUPPORT * support(likeness) < NOT_CLEAN)
