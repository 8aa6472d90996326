"""The SRBBH detector, with its neighbours from the scene or from a background that `decompose` made."""

from __future__ import annotations

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.outputs.rasters import OutputBands
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.scene import Scene, open_scene
from ...numerics.decomposition.srbbh_detector import Neighbourhood, Srbbh
from ..run import Run
from ..search.dictionary import prepare
from ..search.query import Query


def srbbh(
    request: SceneRequest,
    query: Query,
    background: SceneRequest | None,
    neighbourhood: Neighbourhood,
    output: str,
    feedback: Feedback,
) -> None:
    """Write the SRBBH score, with each pixel's neighbours from `background` if that is given."""
    with Run(
        "srbbh", [output], feedback, request, query.request, neighbourhood, background=background and background.path
    ) as run:
        dictionary = prepare(run, request, query)
        scene = dictionary.scene
        neighbours = _background(run, scene, background) if background else scene
        score = Srbbh(scene, neighbours, dictionary.joined.atoms, neighbourhood)
        run.write_rasters(scene, scene.grid, [(output, OutputBands(["SRBBH score"]), score)], feedback)


def _background(run: Run, scene: Scene, request: SceneRequest) -> Scene:
    """Return BACKGROUND on the scene's bands. Its scale does not matter, since atoms are made unit length."""
    other = run.using(open_scene(request))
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
