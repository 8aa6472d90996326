"""Solve the paper's model with the solver, the normalisation and the whitening that the settings ask for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ..background.background_model import BackgroundModel
from ..cubes.blocks import ArrayCube, Block, Cube, DerivedCube, check_has_pixels
from ..cubes.pixel_matrix import PixelMatrix
from ..decomposition.exact_solver import DecompositionProblem, SceneSums
from ..decomposition.model import Solution, SolverSettings
from ..decomposition.published_solver import solve_as_published
from .whitening import Whitening

_WHITENED_TAU = 1.2  # A whitened scene's singular values crowd round their median, and those just above it are noise.


class SceneModel:
    """This is a scene made ready for some dictionaries. `scene` may be stretched, and `cube` is that, maybe whitened.

    A solution takes the blocks of `cube`; once it is `restored`, those of `scene`.
    """

    def __init__(
        self,
        scene: Cube,
        dictionaries: Sequence[np.ndarray],
        settings: SolverSettings,
        feedback: Feedback,
        background: BackgroundModel | None = None,
    ) -> None:
        """`background` is that of the scene before any stretching, and is used only to whiten."""
        self._given, self._settings, self._whitening = scene, settings, None
        self._stretch = _stretch_of(scene, feedback.part(0, 0)) if settings.normalize else lambda cube: cube
        self.scene = self.cube = self._stretch(scene)
        self._dictionaries = [_stretched_atoms(each) if settings.normalize else each for each in dictionaries]
        if settings.whiten:
            if background is None or settings.normalize:
                background = BackgroundModel.of(self.scene, feedback.part(0, 0.3))
            self._whitening = Whitening(self.scene, background, self._dictionaries, feedback)
            self.cube, feedback = self._whitening.cube, feedback.part(0.3, 1)
        if settings.published:
            self._whole = PixelMatrix(self.cube, "The published solver", feedback.part(0, 0.1))
        self._sums = SceneSums(self.cube, feedback)
        self._sums.automatic_tau *= _WHITENED_TAU if settings.whiten else 1

    @property
    def sample(self) -> Block:
        """Return a sample of the pixels of `cube`, in one row."""
        cube = ArrayCube(self._sums.sample[None])
        return cube.read(cube.whole)

    def as_seen(self, cube: Cube) -> Cube:
        """Return any cube of the scene's bands as a solution takes it."""
        if cube is self._given:
            return self.cube
        return self._whitening.of(self._stretch(cube)) if self._whitening else self._stretch(cube)

    def problem(self, index: int = 0) -> DecompositionProblem:
        """Return the problem of the dictionary at that position."""
        atoms = self._dictionaries[index]
        return DecompositionProblem(self._sums, self._whitening.atoms(atoms) if self._whitening else atoms)

    def solve(self, feedback: Feedback, index: int = 0) -> Solution:
        if self._settings.published:
            solution = solve_as_published(self._whole, self.problem(index), self._settings, feedback)
        else:
            solution = self.problem(index).solve(self._settings, feedback)
        solution.summary.report(feedback, may_be_empty=self._settings.counts and not self._settings.lam)
        return solution

    def crowded(self, solution: Solution, share: float) -> Solution:
        """Return the solution on the sample at the same weights, were that share of the pixels the pure target.

        What λ leaves of the targets gathers in L, so that many of them hide each other.
        """
        pixels, summary = self._sums.sample.copy(), solution.summary
        pixels[:: round(1 / share)] = solution.dictionary.mean(axis=0)
        problem = DecompositionProblem(SceneSums(ArrayCube(pixels[None]), Feedback()), solution.dictionary)
        tau = summary.tau * np.sqrt(len(pixels) / summary.pixels)  # Singular values grow as the root of the pixels.
        return problem.solution(problem.settle(SolverSettings(tau, summary.lam), Feedback()))

    def restored(self, solution: Solution, index: int = 0) -> Solution:
        return self._whitening.restored(solution, self._dictionaries[index]) if self._whitening else solution

    def in_bands(self, solution: Solution, index: int, block: Block, bands: np.ndarray) -> list[np.ndarray]:
        """Return some bands of the sparse image and of the noise, for a block of `scene`."""
        atoms = self._dictionaries[index]
        if self._whitening:
            return self._whitening.in_bands(solution, atoms, block.window, bands)
        return solution.projected(block, atoms[:, bands], np.eye(atoms.shape[1])[:, bands])


def _stretch_of(cube: Cube, feedback: Feedback) -> Callable[[Cube], Cube]:
    """Return the stretch that takes this cube to 0..1."""
    values = (block.values[block.valid] for block in cube.blocks(feedback))
    extremes = [(part.min(), part.max()) for part in values if part.size]
    check_has_pixels(len(extremes))
    low, span = _span(np.array(extremes))
    feedback.note("Scene and dictionary were each stretched to 0..1; τ, λ and the outputs are on that scale.")
    return lambda any_cube: DerivedCube(any_cube, lambda block: (block.pixels - low) / span)


def _stretched_atoms(atoms: np.ndarray) -> np.ndarray:
    low, span = _span(atoms)
    return (atoms - low) / span


def _span(values: np.ndarray) -> tuple[float, float]:
    if np.ptp(values) == 0:
        raise HyperSiftError("A flat scene or dictionary cannot be stretched to 0..1. Set NORMALIZE to reflectance.")
    return values.min(), np.ptp(values)
