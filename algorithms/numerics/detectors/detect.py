"""The main detector: cosines against a local background from which the targets were removed.

It is fitted on a bounded sample of the scene and then scores in one pass. docs/method.md
explains each term.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...feedback import Feedback
from ..cubes.blas import product
from ..cubes.blocks import ArrayCube, Block, Cube, Window, chunks
from ..cubes.moments import Covariance, Moments
from ..cubes.neighbours import LOCAL_MARGIN, local_means
from ..cubes.sampling import sample_patches
from .classical import TINY
from .cleaning import CHUNK, RobustScale, clean_background, fisher_z, is_clean, support
from .method import Background, Method, Scorer, Scores, Target

SAMPLE = 49_152
TERM_WEIGHTS = np.array([1.0, 0.6, 0.3, 0.6])  # Sharp cosine, broad cosine, oddness, support.
ODDNESS_RANGE = (0.0, 5.0)  # Being odd helps a little, and can never make a detection alone.
ATOM_SPREAD = 30.0  # How firmly the target is turned away from the directions in which its atoms differ.
_ENOUGH_FOR_A_SCALE = 15_000


class LocalModel:
    """The terms of the score, from each pixel's residual against the mean of its clean neighbours."""

    def __init__(self, covariance: Covariance, atoms: np.ndarray, rejected: np.ndarray) -> None:
        """`atoms` and `rejected` are centred on the global mean."""
        variances = covariance.variances
        metrics = np.stack([1 / variances, variances**-0.5, 1 / (variances + 10 * np.median(variances))], axis=1)
        atoms, rejected = atoms @ covariance.axes, rejected @ covariance.axes
        aims = [
            _aim(atoms, rejected, np.sqrt(metrics[:, 0]), ATOM_SPREAD),
            _aim(atoms, rejected, np.sqrt(metrics[:, 1]), 0),
        ]
        targets = np.stack([*aims, atoms.mean(axis=0)], axis=1)
        self.axes = covariance.axes.astype(np.float32)
        self._metrics = metrics.astype(np.float32)
        self._filters = (targets * metrics[:, [0, 1, 0]]).astype(np.float32)
        self._energies = (targets[:, [0, 1, 0]] * self._filters).sum(axis=0)

    def measure(self, pixels: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Three terms a pixel, and the fill. Pixels and their local means are centred, and along `axes`."""
        terms, fill = np.empty((len(pixels), 3)), np.empty(len(pixels))
        for rows in chunks(len(pixels), CHUNK):
            mean, residual = means[rows], pixels[rows] - means[rows]
            # With r the residual, m the local mean and t the aim, these expand (t − m)ᵀr and ‖t − m‖².
            residual_squares = product(residual * residual, self._metrics) + TINY
            mean_on_target, mean_squares = product(mean, self._filters), product(mean * mean, self._metrics[:, :2])
            overlap = product(residual, self._filters[:, :2]) - product(residual * mean, self._metrics[:, :2])
            target_squares = np.maximum(self._energies[:2] - 2 * mean_on_target[:, :2] + mean_squares, TINY)
            terms[rows, :2] = fisher_z(overlap / np.sqrt(target_squares * residual_squares[:, :2]))
            terms[rows, 2] = np.log(residual_squares[:, 2])
            whole_pixel = self._energies[2] - mean_on_target[:, 0] - mean_on_target[:, 2] + mean_squares[:, 0]
            fill[rows] = overlap[:, 0] / np.maximum(whole_pixel, TINY)
        return terms, np.clip(fill, 0, 1)


class Detector:
    """Fits itself to one target; then gives any window's score and estimated fill."""

    def __init__(self, cube: Cube, sample: Block, everything: Moments, target: Target, feedback: Feedback) -> None:
        """`sample` is of the cube, and `everything` the moments of all its pixels."""
        self._cube, atoms, rejected = cube, target.atoms, target.rejected
        self._global, clean = clean_background(sample, everything, target, cube.budget.threads, feedback)
        moments = self._global.moments
        centred = np.subtract(sample.values, self._global.mean, dtype=np.float32)
        means = local_means(centred, clean)
        residuals = Moments.of_cube(ArrayCube(centred - means, clean, cube.budget), feedback.part(0.9, 1))
        covariance = residuals.regularised_by(everything).covariance
        self._local = LocalModel(covariance, atoms - moments.mean, rejected - moments.mean)
        chosen = np.flatnonzero(sample.valid)[:: everything.count // _ENOUGH_FOR_A_SCALE + 1]
        rotated = (
            product(image.reshape(sample.valid.size, -1)[chosen], self._local.axes) for image in (centred, means)
        )
        self._scale = RobustScale.of(self._local.measure(*rotated)[0])
        share = 1 - moments.count / everything.count
        feedback.note(f"{share:.1%} of the pixels looked like the target and were kept out of the background.")

    def scores(self, window: Window) -> Scores:
        terms, fill = self.terms_and_fill(window)
        return Scores((terms @ TERM_WEIGHTS).astype(np.float32), fill)

    def terms_and_fill(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Images of the score's four terms, in robust deviations, and of the fill."""
        block = self._cube.read(window.grown(LOCAL_MARGIN + 1, self._cube.shape))
        inside = window.within(block.window).slices
        likeness, valid = self._global.likeness(block), block.valid[inside]
        rotated = np.empty(block.values.shape, np.float32)
        for rows, part in zip(chunks(block.valid.size, CHUNK), self._global.project(block.pixels, self._local.axes)):
            rotated.reshape(block.valid.size, -1)[rows] = part
        means = local_means(rotated, is_clean(likeness, block.valid))
        measured, fill = self._local.measure(*(image[inside].reshape(valid.size, -1) for image in (rotated, means)))
        sharp, broad, oddness = self._scale(measured).T
        terms = np.column_stack([sharp, broad, np.clip(oddness, *ODDNESS_RANGE), support(likeness)[inside].ravel()])
        result = Block(window, block.values[inside], valid)
        return result.image(terms), result.image(fill)


@dataclass(frozen=True)
class Detect(Method):
    def fit(self, cube: Cube, feedback: Feedback) -> Background:
        patches = sample_patches(cube, SAMPLE, feedback.part(0, 0.9))
        sample, everything = patches.read(patches.whole), Moments.of_cube(patches, feedback.part(0.9, 1))
        everything.covariance.report(feedback)

        def scorer(targets: Sequence[Target], feedback: Feedback) -> Scorer:
            detectors = [Detector(cube, sample, everything, target, part) for target, part in feedback.each(targets)]
            return Scorer(lambda window: [detector.scores(window) for detector in detectors])

        return scorer


OFFERED = (Detect("detect", "Automatic (detect)", tool="detect", gives_fill=True),)


def _aim(atoms: np.ndarray, rejected: np.ndarray, weights: np.ndarray, firmness: float) -> np.ndarray:
    """The mean atom, turned away from look-alikes and from the ways in which the atoms differ."""
    atoms, rejected = atoms * weights, rejected * weights
    target = atoms.mean(axis=0)
    differences = (atoms - target) * np.sqrt(firmness / len(atoms) / max(target @ target, TINY))
    look_alikes = 1e3 * rejected / (np.linalg.norm(rejected, axis=1, keepdims=True) + TINY)
    nuisance = np.vstack([differences, look_alikes])
    return np.linalg.solve(np.eye(len(target)) + nuisance.T @ nuisance, target) / weights
