"""Jobs that turn a scene into one score: the strategies, the classical detectors, SRBBH and mean power."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import HyperSiftError
from ..feedback import Feedback
from ..formats.raster_writer import Layout
from ..formats.scene import Scene, SceneRequest, open_scene
from ..numerics import methods
from ..numerics.decomposition import Summary
from ..numerics.methods import METHODS, Fitted, Method, fit
from ..numerics.srbbh import Neighbourhood, Srbbh
from .run import Run
from .targets import TargetRequest, prepare


def score(
    scene: SceneRequest, request: TargetRequest, method: Method, output: str, feedback: Feedback
) -> Summary | None:
    with Run(method.name, [output], feedback, scene, request, *method.settings) as run:
        targets = prepare(run, scene, request, needed=method.needs_target)
        fitted = fit(method, targets.scene, targets.atoms, targets.rejected, feedback.part(0, 0.7))
        write_score(run, targets.scene, fitted, f"{METHODS[method.name]} score", output, feedback.part(0.7, 1))
    return fitted.summary


def srbbh(
    scene: SceneRequest,
    request: TargetRequest,
    background: str,
    neighbourhood: Neighbourhood,
    output: str,
    feedback: Feedback,
) -> None:
    with Run("srbbh", [output], feedback, scene, request, neighbourhood, background=background) as run:
        targets = prepare(run, scene, request)
        neighbours = _background(run, targets.scene, replace(scene, path=background)) if background else targets.scene
        write_score(
            run,
            targets.scene,
            Fitted(Srbbh(targets.scene, neighbours, targets.atoms, neighbourhood)),
            "SRBBH score",
            output,
            feedback,
        )


def mean_power(request: SceneRequest, output: str, feedback: Feedback) -> None:
    with Run("meanpower", [output], feedback, request) as run:
        scene = run.open_scene(request)
        write_score(run, scene, Fitted(scene.per_pixel(methods.mean_power)), "Mean power (dB)", output, feedback)


def write_score(run: Run, scene: Scene, fitted: Fitted, name: str, output: str, feedback: Feedback) -> str:
    if fitted.summary:
        run.record_solution(fitted.summary)
    return run.write_rasters(
        scene, scene.grid, [(output, Layout([name]))], lambda window: [fitted.score(window)], feedback
    )[0]


def _background(run: Run, scene: Scene, request: SceneRequest) -> Scene:
    """BACKGROUND on the scene's bands. Its scale does not matter, since atoms are made unit length."""
    other = run.enter_context(open_scene(replace(request, bands="", scale=None, wavelengths="", area=None)))
    run.staging.protect(other.source.files)
    if not other.grid.matches(scene.grid):
        raise HyperSiftError(
            "BACKGROUND is not on the grid of INPUT. "
            "Use a raster of the same size and place, such as the output of decompose."
        )
    count, theirs, ours = other.source.bands.count, other.description.wavelengths, scene.wavelengths
    if count == scene.source.bands.count and (theirs is None or ours is None):
        return other.narrowed(scene.bands)
    if count == len(scene.bands) and (theirs is None or ours is None):
        return other.narrowed(np.arange(count))
    if theirs is not None and ours is not None:
        distances = np.nan_to_num(abs(theirs.centres - ours.centres[:, None]), nan=np.inf)
        for bands in (np.arange(count), scene.bands, distances.argmin(axis=1)):
            fits = len(bands) == len(scene.bands) and bands[-1] < count and np.all(np.diff(bands) > 0)
            if fits and distances[np.arange(len(bands)), bands].max() < 1:
                return other.narrowed(bands)
    raise HyperSiftError(
        f"BACKGROUND has {count} bands that do not include the {len(scene.bands)} in use. "
        "Make it with the same BANDS and targets."
    )
