"""Scatter plots of a scene's bands, MNF components or MTMF, and a raster of the pixels that are chosen in one."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...feedback import Feedback
from ...formats.geo.grid import Grid
from ...formats.outputs.rasters import OutputBands
from ...formats.scenes.binning import binned_if_fine, check_bands_fit
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.scene import Scene
from ...numerics.background.background_model import BackgroundModel
from ...numerics.cubes.blocks import Window
from ...numerics.cubes.scatter import Scatter
from ...numerics.detectors import method_named
from ...numerics.detectors.classical import INFEASIBILITY
from ...numerics.unmixing.components import Components
from ..run import Run
from ..search.outputs import Outputs
from ..search.pipeline import search
from ..search.query import Query


def band_scatter(scene: Scene, x: int, y: int, feedback: Feedback) -> Scatter:
    """Return the scatter of two of the bands in use, which count from 0."""
    return Scatter(scene, scene.per_pixel(lambda block: block.pixels[:, [x, y]]), feedback)


def component_scatter(scene: Scene, x: int, y: int, feedback: Feedback) -> Scatter:
    """Return the scatter of two MNF components, which count from 0."""
    scene = binned_if_fine(scene, feedback.muted())
    check_bands_fit(scene)
    components = Components.of(BackgroundModel.of(scene, feedback.part(0, 0.5), exact=True))
    count = components.kept(max(x, y) + 1)
    return Scatter(
        scene, lambda window: components.image(scene.read(window), count)[..., [x, y]], feedback.part(0.5, 1)
    )


def mtmf_scatter(request: SceneRequest, query: Query, material: int, feedback: Feedback) -> tuple[list[str], Scatter]:
    """Return the names of the query's materials, and the scatter of one's MTMF score against its infeasibility."""
    record = search(request, query, method_named("mtmf"), Outputs(), feedback.part(0, 0.9), rate=None)
    maps = record.maps[material]

    def pairs(window: Window) -> np.ndarray:
        return np.dstack([maps.score.image(window), maps.bands[INFEASIBILITY].image(window)])

    return [target.name for target in record.targets], Scatter(maps.score, pairs, feedback.part(0.9, 1))


def write_selection(
    scatter: Scatter, chosen: np.ndarray, grid: Grid, output: str, most: int, feedback: Feedback
) -> list[tuple[int, int]]:
    """Write the pixels in the chosen cells as 1, and return the (row, column) of at most so many, evenly taken."""
    image = partial(scatter.image, chosen)
    with Run("scatter", [output], feedback) as run:
        run.write_rasters(scatter.layout, grid, [(output, OutputBands(["Selected"]), image)], feedback)
    step, passed, pixels = max(-(-int(scatter.counts[chosen].sum()) // most), 1), 0, []
    for window in scatter.layout.windows():
        feedback.check()
        found = np.argwhere(image(window) == 1) + window[:2]
        pixels += [(row, column) for row, column in found[-passed % step :: step].tolist()]
        passed += len(found)
    return pixels
