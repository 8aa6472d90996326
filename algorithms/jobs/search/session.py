"""Keeps one scene and one dictionary open, to answer the dock's questions quickly."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...feedback import Feedback
from ...formats.outputs.rasters import OutputBands
from ...formats.outputs.spectra_csv import write_spectra
from ...formats.outputs.staging import Staging
from ...formats.scenes.binning import binned_if_fine
from ...formats.scenes.scene import Scene
from ...numerics.background.background_model import BackgroundModel
from ...numerics.cubes.blocks import Cube, Window
from ...numerics.decomposition.exact_solver import DecompositionProblem
from ...numerics.decomposition.model import Solution, SolverSummary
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
    """A preview is a raster of the greatest of the materials' scores. `summaries` has one for each material."""

    path: str
    tail: Tail
    summaries: list[SolverSummary]
    automatic_tau: float
    is_cut: bool


@dataclass(frozen=True)
class Explanation:
    """This is a pixel on the bands of `scene`. Where targets are chosen, it has the parts and atoms of the best."""

    scene: Scene
    pixel: np.ndarray
    background: np.ndarray | None = None
    target_part: np.ndarray | None = None
    atoms: np.ndarray | None = None


class Session:
    """A session is cheap to make: each step is done when it is first needed, on whichever thread asks, and is kept."""

    def __init__(self, scene: Scene, chosen: Selection) -> None:
        self._scene, self._chosen = scene, chosen
        self.has_targets = bool(chosen.wanted or chosen.picks or chosen.problem)
        self._lock = threading.RLock()
        self._query: Query | None = None
        self._dictionary: Dictionary | None = None
        self._model: tuple[bool, SceneModel, list[DecompositionProblem]] | None = None
        self._detector: Scorer | None = None
        self._latest: dict[int, SolverRound] = {}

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
        """Write the dictionary as CSV, and return the request that gives any tool the same dictionary."""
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
        """Write a strategy's score in `view`. τ and λ are those of the whole scene, solved roughly on its sample."""
        model, problems, solutions = self._settled(method, feedback)
        scene, scores = self.dictionary(feedback).scene, [method.score_of(model.cube, each) for each in solutions]
        height, width = min(view.height, _PREVIEW_SIDE), min(view.width, _PREVIEW_SIDE)
        window = Window(view.row + (view.height - height) // 2, view.column + (view.width - width) // 2, height, width)
        parts = []

        def image_of(part: Window) -> np.ndarray:
            in_scene = part._replace(row=part.row + window.row, column=part.column + window.column)
            image = reduce(np.fmax, (score(in_scene) for score in scores))
            parts.append(image.ravel())
            return image

        with Run("preview", [output], feedback) as run:
            cube = Cube((height, width, scene.shape[2]), scene.budget)
            run.write_rasters(cube, scene.grid.part(window), [(output, OutputBands(["Preview"]), image_of)], feedback)
        summaries = [solution.summary for solution in solutions]
        return Preview(output, Tail(np.concatenate(parts)), summaries, problems[0].automatic_tau, window != view)

    def explain(self, method: Method, row: int, column: int, feedback: Feedback) -> Explanation | None:
        """Return the pixel split into background and the material that scores best there, or None if it has no data.

        The strategies split it by their model. Other methods split it by the scores and the fill that detect gives.
        """
        scene = self.dictionary(feedback).scene if self.has_targets else self._scene
        block = scene.pixel(row, column)
        if not block.valid.all():
            return None
        pixel = block.pixels[0]
        if not self.has_targets:
            return Explanation(scene, pixel)
        targets = self.dictionary(feedback).targets
        if isinstance(method, Strategy):
            model, _, solutions = self._settled(method, feedback)
            best = int(np.argmax([method.score_of(model.cube, each)(block.window).item() for each in solutions]))
            solution = model.restored(solutions[best], best)
            background, part = solution.background(block)[0], solution.sparse(block)[0]
            return Explanation(scene, pixel, background, part, targets[best].atoms)
        with self._lock:
            self._detector = self._detector or DEFAULT_METHOD.fit(
                scene, _background(DEFAULT_METHOD, scene, feedback), targets, feedback
            )
        found = self._detector.on(scene, ALL_TARGETS)(block.window)
        best = int(np.argmax([each.score.item() for each in found]))
        part = found[best].bands[FILL].item() * targets[best].mean
        return Explanation(scene, pixel, pixel - part, part, targets[best].atoms)

    def _settled(
        self, method: Strategy, feedback: Feedback
    ) -> tuple[SceneModel, list[DecompositionProblem], list[Solution]]:
        """Return the scene's model, with each material's problem and its rough solution."""
        settings = method.solver
        with self._lock:
            if self._model is None or self._model[0] != settings.whiten:
                dictionary, self._model, self._latest = self.dictionary(feedback), None, {}
                scene, atoms = dictionary.scene, [target.atoms for target in dictionary.targets]
                model = SceneModel(scene, atoms, settings, feedback, _background(method, scene, feedback.part(0, 0)))
                self._model = settings.whiten, model, [model.problem(index) for index in range(len(atoms))]
            _, model, problems = self._model
            for index, problem in enumerate(problems):
                self._latest[index] = problem.settle(settings, feedback, self._latest.get(index))
            return model, problems, [problem.solution(self._latest[index]) for index, problem in enumerate(problems)]


def _background(method: Method, scene: Scene, feedback: Feedback) -> BackgroundModel | None:
    return method.background(scene, feedback, scene.wavelengths.centres if scene.wavelengths else None)
