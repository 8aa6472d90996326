"""Jobs that split a scene into cubes: the paper's model, and its baseline RPCA."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...feedback import Feedback
from ...formats.outputs.rasters import OutputBands
from ...formats.scenes.request import SceneRequest
from ...numerics.cubes.pixel_matrix import PixelMatrix
from ...numerics.decomposition.model import SolverSettings, SolverSummary
from ...numerics.decomposition.robust_pca import solve_rpca
from ...numerics.detectors.scene_model import SceneModel
from ..run import RasterOutput, Run, check_any_output
from ..search.dictionary import prepare
from ..search.query import Query


def decompose(
    request: SceneRequest,
    query: Query,
    settings: SolverSettings,
    feedback: Feedback,
    *,
    background: str = "",
    sparse: str = "",
    noise: str = "",
    coefficients: str = "",
) -> SolverSummary:
    """Write the parts of the paper's model D = L + (AC)ᵀ + N, and return what the solver reached."""
    with Run("decompose", [background, sparse, noise, coefficients], feedback, request, query.request, settings) as run:
        dictionary = prepare(run, request, query)
        scene, target = dictionary.scene, dictionary.joined
        model = SceneModel(scene, [target.atoms], settings, feedback.part(0, 0.25))
        solution = model.restored(model.solve(feedback.part(0.25, 0.6)))
        run.record_solutions([solution.summary])
        bands = OutputBands.cube(scene.bands, scene.wavelengths)
        parts: list[RasterOutput] = [
            (background, bands, solution.background),
            (sparse, bands, solution.sparse),
            (noise, bands, solution.noise),
            (coefficients, OutputBands(target.atom_names), solution.coefficients),
        ]
        run.write_rasters(model.scene, scene.grid, parts, feedback.part(0.6, 1), from_blocks=True)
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
    """Write the low-rank and the sparse part of robust PCA, and the sparse part's length as a score."""
    check_any_output(BACKGROUND=background, SPARSE=sparse, SCORE=score)
    with Run("rpca", [background, sparse, score], feedback, request, tau=tau, lam=lam) as run:
        scene = run.open_scene(request)
        whole = PixelMatrix(scene, "RPCA", feedback.part(0, 0.05))
        low_rank, outliers = solve_rpca(whole.pixels, tau, lam, feedback.part(0.05, 0.95))
        bands = OutputBands.cube(scene.bands, scene.wavelengths)
        parts: list[RasterOutput] = [
            (background, bands, partial(whole.rows_of, low_rank)),
            (sparse, bands, partial(whole.rows_of, outliers)),
            (
                score,
                OutputBands(["RPCA score"]),
                partial(whole.rows_of, np.linalg.norm(outliers, axis=1, keepdims=True)),
            ),
        ]
        run.write_rasters(scene, scene.grid, parts, feedback.part(0.95, 1), from_blocks=True)
