"""A real scene with the target implanted, as a test with known truth."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.geo.features import Features, RasterisedFeatures
from ...formats.outputs.rasters import OutputBands
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.scene import Scene
from ...numerics.cubes.blocks import Block, Window
from ...numerics.evaluation.regions import region_mask
from ...numerics.evaluation.replacement_model import check_fill, convoy, implanted
from ..run import RasterOutput, Run, check_any_output
from ..search.dictionary import prepare
from ..search.query import Query


def implant(
    request: SceneRequest,
    query: Query,
    fill: float,
    locations: Features | None,
    feedback: Feedback,
    *,
    output: str = "",
    truth: str = "",
) -> None:
    """Write the scene with the target implanted by the replacement model, and the truth that marks it."""
    check_fill(fill)
    check_any_output(OUTPUT=output, TRUTH=truth)
    with Run(
        "implant",
        [output, truth],
        feedback,
        request,
        query.request,
        fill=fill,
        locations=locations or "the paper's convoy",
    ) as run:
        dictionary = prepare(run, request, query)
        scene, target = dictionary.scene, dictionary.joined.mean
        places, counts = _places(scene, locations), {}

        def where(block: Block) -> np.ndarray:
            chosen = (places(block.window) & block.valid).ravel()
            counts[block.window] = int(chosen.sum())
            return chosen

        rasters: list[RasterOutput] = [
            (
                output,
                OutputBands.cube(scene.bands, scene.wavelengths),
                lambda block: implanted(block.pixels, where(block), target, fill),
            ),
            (truth, OutputBands(["Implanted"], is_mask=True), where),
        ]
        run.write_rasters(scene, scene.grid, rasters, feedback, from_blocks=True)
        if not (pixels := sum(counts.values())):
            raise HyperSiftError(
                "The places to implant cover no pixel with data. Check that LOCATIONS lie on the scene, and their CRS."
            )
        feedback.note(f"The target was implanted in {pixels:,} pixels at a fill of {fill:g}.")


def _places(scene: Scene, locations: Features | None) -> Callable[[Window], np.ndarray]:
    if locations:
        return RasterisedFeatures(locations, scene.grid).mask
    runs = np.array(
        [
            (block.row + row, block.column, block.column + block.width)
            for block in convoy(scene.shape)
            for row in range(block.height)
        ]
    )
    return lambda window: region_mask(runs, window)
