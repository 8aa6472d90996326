"""Jobs that split a scene into cubes: the paper's model, and its baseline RPCA."""

from __future__ import annotations

from functools import partial
from typing import Callable

import numpy as np

from ..feedback import Feedback
from ..formats.raster_writer import Layout
from ..formats.scene import Scene, SceneRequest
from ..numerics.blocks import Block, Cube, Window
from ..numerics.decomposition import Summary, Weights
from ..numerics.rpca import split_rpca
from ..numerics.solving import solve
from ..numerics.whole import WholeScene
from .run import Run, check_any_output
from .targets import TargetRequest, prepare

Part = tuple[str, Layout, Callable[[Block], np.ndarray]]


def decompose(
    scene: SceneRequest,
    request: TargetRequest,
    weights: Weights,
    feedback: Feedback,
    *,
    background: str = "",
    sparse: str = "",
    noise: str = "",
    coefficients: str = "",
) -> Summary:
    with Run("decompose", [background, sparse, noise, coefficients], feedback, scene, request, weights) as run:
        targets = prepare(run, scene, request)
        cube, solution = solve(targets.scene, targets.atoms, weights, feedback.part(0, 0.6))
        run.record_solution(solution.summary)
        layout = Layout.cube(targets.scene.bands, targets.scene.wavelengths)
        parts: list[Part] = [
            (background, layout, solution.background),
            (sparse, layout, solution.sparse),
            (noise, layout, solution.noise),
            (coefficients, Layout(targets.names), solution.coefficients),
        ]
        _write(run, cube, targets.scene, parts, feedback.part(0.6, 1))
    return solution.summary


def rpca(
    request: SceneRequest,
    tau: float | None,
    lam: float | None,
    feedback: Feedback,
    *,
    background: str = "",
    sparse: str = "",
    score: str = "",
) -> None:
    check_any_output(BACKGROUND=background, SPARSE=sparse, SCORE=score)
    with Run("rpca", [background, sparse, score], feedback, request, tau=tau, **{"lambda": lam}) as run:
        scene = run.open_scene(request)
        whole = WholeScene(scene, "RPCA", feedback.part(0, 0.05))
        low_rank, outliers = split_rpca(whole.pixels, tau, lam, feedback.part(0.05, 0.95))
        layout = Layout.cube(scene.bands, scene.wavelengths)
        parts: list[Part] = [
            (background, layout, partial(whole.rows_of, low_rank)),
            (sparse, layout, partial(whole.rows_of, outliers)),
            (score, Layout(["RPCA score"]), partial(whole.rows_of, np.linalg.norm(outliers, axis=1, keepdims=True))),
        ]
        _write(run, scene, scene, parts, feedback.part(0.95, 1))


def _write(run: Run, cube: Cube, scene: Scene, parts: list[Part], feedback: Feedback) -> None:
    wanted = [part for part in parts if part[0]]

    def images(window: Window) -> list[np.ndarray]:
        block = cube.read(window)
        return [block.image(values_of(block)) for _, _, values_of in wanted]

    if wanted:
        # Several cubes are under way at once, each in Float64 at first.
        depth = cube.shape[2] + sum(len(layout.names) for _, layout, _ in wanted)
        run.write_rasters(cube.in_smaller_blocks(depth), scene.grid, [part[:2] for part in wanted], images, feedback)
