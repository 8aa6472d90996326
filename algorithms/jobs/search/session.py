"""One scene and one dictionary, kept open to answer the dock's questions quickly."""

from __future__ import annotations

import threading
from dataclasses import dataclass

import numpy as np

from ...feedback import Feedback
from ...formats.outputs.rasters import OutputBands
from ...formats.outputs.spectra_csv import write_spectra
from ...formats.outputs.staging import Staging
from ...formats.scenes.binning import binned_if_fine
from ...formats.scenes.scene import Scene
from ...numerics.cubes.blocks import Cube, Window
from ...numerics.decomposition.exact_solver import DecompositionProblem
from ...numerics.decomposition.model import Solution, SolverSettings, SolverSummary
from ...numerics.decomposition.reweighting import SolverRound
from ...numerics.detectors import DEFAULT_METHOD
from ...numerics.detectors.method import ALL_TARGETS, FILL, Method, Scorer
from ...numerics.detectors.scene_model import SceneModel
from ...numerics.detectors.strategies import Strategy
from ...numerics.evaluation.threshold import Tail
from ..run import Run
from .dictionary import PICKED, Dictionary, on_scene
from .query import Query, TargetRequest
from .selection import Selection

_PREVIEW_SIDE = 512  # Of a larger view, only the middle is previewed.


@dataclass(frozen=True)
class Preview:
    path: str
    tail: Tail
    summary: SolverSummary
    automatic_tau: float
    is_cut: bool


@dataclass(frozen=True)
class Explanation:
    """A pixel on the bands of `scene`, with its parts and the dictionary where a target is chosen."""

    scene: Scene
    pixel: np.ndarray
    background: np.ndarray | None = None
    target_part: np.ndarray | None = None
    atoms: np.ndarray | None = None


class Session:
    """Cheap to make: each step is done when first needed, on whichever thread asks, and kept."""

    def __init__(self, scene: Scene, chosen: Selection) -> None:
        self._scene, self._chosen = scene, chosen
        self.has_targets = bool(chosen.wanted or chosen.picks or chosen.problem)
        self._lock = threading.RLock()
        self._query: Query | None = None
        self._dictionary: Dictionary | None = None
        self._model: tuple[bool, SceneModel, DecompositionProblem] | None = None
        self._detector: Scorer | None = None
        self._latest: SolverRound | None = None

    def query(self, feedback: Feedback) -> Query:
        with self._lock:
            self._query = self._query or self._chosen.query(self._scene.grid, feedback)
            return self._query

    def dictionary(self, feedback: Feedback) -> Dictionary:
        with self._lock:
            self._dictionary = self._dictionary or on_scene(
                binned_if_fine(self._scene, feedback), self.query(feedback), feedback
            )
            return self._dictionary

    def save_dictionary(self, path: str, feedback: Feedback, with_rejected: bool = True) -> TargetRequest:
        """Write it as CSV, and return the request that gives any tool the same dictionary."""
        dictionary = self.dictionary(feedback)
        scene, target, rejected = (
            dictionary.scene,
            dictionary.joined,
            dictionary.rejected_names if with_rejected else [],
        )
        spectra = scene.as_spectra(target.atom_names, target.atoms) + scene.as_spectra(rejected, target.rejected)
        with Staging([path], feedback) as staging:
            staging.protect([*self._scene.source.files, *self._chosen.files])
            write_spectra(staging.path(path), spectra)
        names = ["Row " if each.name == PICKED else ";".join(each.atom_names) for each in dictionary.targets]
        return TargetRequest(path, targets=";".join(names) if len(names) > 1 else "", reject=";".join(rejected))

    def preview(self, method: Strategy, view: Window, output: str, feedback: Feedback) -> Preview:
        """A strategy's score in `view`. τ and λ are those of the whole scene, solved roughly on its sample."""
        _, problem, solution = self._settled(method.solver, feedback)
        scene, score = self.dictionary(feedback).scene, method.score_of(problem.cube, solution)
        height, width = min(view.height, _PREVIEW_SIDE), min(view.width, _PREVIEW_SIDE)
        window = Window(view.row + (view.height - height) // 2, view.column + (view.width - width) // 2, height, width)
        parts = []

        def image_of(part: Window) -> np.ndarray:
            image = score(part._replace(row=part.row + window.row, column=part.column + window.column))
            parts.append(image.ravel())
            return image

        with Run("preview", [output], feedback) as run:
            cube = Cube((height, width, scene.shape[2]), scene.budget)
            run.write_rasters(cube, scene.grid.part(window), [(output, OutputBands(["Preview"]), image_of)], feedback)
        return Preview(output, Tail(np.concatenate(parts)), solution.summary, problem.automatic_tau, window != view)

    def explain(self, method: Method, row: int, column: int, feedback: Feedback) -> Explanation | None:
        """The strategies split the pixel by their model, and other methods by its estimated fill. None on nodata."""
        scene = self.dictionary(feedback).scene if self.has_targets else self._scene
        block = scene.pixel(row, column)
        if not block.valid.all():
            return None
        pixel = block.pixels[0]
        if not self.has_targets:
            return Explanation(scene, pixel)
        target = self.dictionary(feedback).joined
        if method.solver:
            model, _, solution = self._settled(method.solver, feedback)
            solution = model.restored(solution)
            return Explanation(scene, pixel, solution.background(block)[0], solution.sparse(block)[0], target.atoms)
        with self._lock:
            self._detector = self._detector or DEFAULT_METHOD.fit(
                scene, DEFAULT_METHOD.background(scene, feedback), [target], feedback
            )
        (found,) = self._detector.on(scene, ALL_TARGETS)(block.window)
        part = found.bands[FILL].ravel() * target.mean
        return Explanation(scene, pixel, pixel - part, part, target.atoms)

    def _settled(
        self, settings: SolverSettings, feedback: Feedback
    ) -> tuple[SceneModel, DecompositionProblem, Solution]:
        with self._lock:
            if self._model is None or self._model[0] != settings.whiten:
                dictionary, self._model, self._latest = self.dictionary(feedback), None, None
                model = SceneModel(dictionary.scene, [dictionary.joined.atoms], settings, feedback)
                self._model = settings.whiten, model, model.problem()
            _, model, problem = self._model
            self._latest = problem.settle(settings, feedback, self._latest)
            return model, problem, problem.solution(self._latest)
