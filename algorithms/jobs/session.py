"""One scene and one dictionary, kept open to answer the dock's questions quickly."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..feedback import Feedback
from ..formats.features import Features
from ..formats.libraries.library import Library
from ..formats.libraries.spectrum import Entry
from ..formats.raster_writer import Layout
from ..formats.scene import Scene
from ..formats.spectra_csv import write_spectra
from ..formats.staging import Staging
from ..numerics.blocks import Cube, Window
from ..numerics.decomposition import Solution, Summary, Weights
from ..numerics.detect import Detector
from ..numerics.exact import Problem
from ..numerics.methods import STRATEGIES, Method, strategy
from ..numerics.reweighting import Round
from ..numerics.threshold import Tail
from .run import Run
from .targets import TargetRequest, Targets, build_targets, load_spectra

_PREVIEW_SIDE = 512  # Of a larger view, only the middle is previewed.


@dataclass(frozen=True)
class Preview:
    path: str
    tail: Tail
    summary: Summary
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

    def __init__(
        self, scene: Scene, wanted: Sequence[Entry], unwanted: Sequence[Entry], picks: Sequence[tuple[int, int]]
    ) -> None:
        self._scene, self._wanted, self._unwanted, self._picks = scene, list(wanted), list(unwanted), picks
        self.has_targets = bool(wanted or picks)
        self._lock = threading.RLock()
        self._targets: Targets | None = None
        self._problem: Problem | None = None
        self._detector: Detector | None = None
        self._latest: Round | None = None

    def targets(self, feedback: Feedback) -> Targets:
        with self._lock:
            if self._targets is None:
                entries, count = Library(self._wanted + self._unwanted).entries, len(self._wanted)
                limits.ATOMS.check(len(entries), "The dictionary")
                wanted, unwanted = load_spectra(entries[:count], feedback), load_spectra(entries[count:], feedback)
                samples = Features.at_pixels(self._picks, self._scene.grid) if self._picks else None
                self._targets = build_targets(self._scene, wanted, unwanted, samples, feedback)
            return self._targets

    def save_dictionary(self, path: str, feedback: Feedback, with_rejected: bool = True) -> TargetRequest:
        """Write it as CSV, and return the request that gives any tool the same dictionary."""
        targets = self.targets(feedback)
        count = len(targets.rejected) if with_rejected else 0
        names, values = (
            targets.names + targets.rejected_names[:count],
            np.vstack([targets.atoms, targets.rejected[:count]]),
        )
        with Staging([path]) as staging:
            write_spectra(staging.path(path), targets.scene.as_spectra(names, values))
        return TargetRequest(path, reject=";".join(targets.rejected_names[:count]))

    def preview(self, method: Method, view: Window, output: str, feedback: Feedback) -> Preview:
        """A strategy's score in `view`. τ and λ are those of the whole scene, solved roughly on its sample."""
        problem, solution = self._settled(method.full_weights, feedback)
        scene, score = self.targets(feedback).scene, strategy(method, problem.cube, solution).score
        height, width = min(view.height, _PREVIEW_SIDE), min(view.width, _PREVIEW_SIDE)
        window = Window(view.row + (view.height - height) // 2, view.column + (view.width - width) // 2, height, width)
        parts = []

        def images(part: Window) -> list[np.ndarray]:
            image = score(part._replace(row=part.row + window.row, column=part.column + window.column))
            parts.append(image.ravel())
            return [image]

        with Run("preview", [output], feedback) as run:
            cube = Cube((height, width, scene.shape[2]), scene.budget)
            run.write_rasters(cube, scene.grid.part(window), [(output, Layout(["Preview"]))], images, feedback)
        return Preview(output, Tail(np.concatenate(parts)), solution.summary, problem.automatic_tau, window != view)

    def explain(self, method: Method, row: int, column: int, feedback: Feedback) -> Explanation | None:
        """The strategies split the pixel by their model, and other methods by its estimated fill. None on nodata."""
        scene = self.targets(feedback).scene if self.has_targets else self._scene
        block = scene.pixel(row, column)
        if not block.valid.all():
            return None
        pixel = block.pixels[0]
        if not self.has_targets:
            return Explanation(scene, pixel)
        targets = self.targets(feedback)
        if method.name in STRATEGIES:
            _, solution = self._settled(method.full_weights, feedback)
            return Explanation(scene, pixel, solution.background(block)[0], solution.sparse(block)[0], targets.atoms)
        with self._lock:
            self._detector = self._detector or Detector(scene, targets.atoms, targets.rejected, feedback)
        part = self._detector.score_and_fill(block.window)[1][0, 0] * targets.atoms.mean(axis=0)
        return Explanation(scene, pixel, pixel - part, part, targets.atoms)

    def _settled(self, weights: Weights, feedback: Feedback) -> tuple[Problem, Solution]:
        with self._lock:
            targets = self.targets(feedback)
            self._problem = self._problem or Problem(targets.scene, targets.atoms, feedback)
            self._latest = self._problem.settle(weights, feedback, self._latest)
            return self._problem, self._problem.solution(self._latest)
