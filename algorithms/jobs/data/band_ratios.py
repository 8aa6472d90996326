"""A few bands of a scene with their brightness divided out, so that a composite of them shows only absorptions."""

from __future__ import annotations

import numpy as np

from ...feedback import Feedback
from ...formats.outputs.rasters import OutputBands
from ...formats.scenes.request import SceneRequest
from ...numerics.cubes.blocks import Block
from ..run import Run


def write_ratios(request: SceneRequest, bands: np.ndarray, output: str, feedback: Feedback) -> None:
    """Write each of these bands of the file over their mean. They count from 0, and must be in use."""
    with Run("ratios", [output], feedback, request) as run:
        scene = run.using(run.open_scene(request).narrowed(bands))

        def ratios(block: Block) -> np.ndarray:
            values = block.pixels[:, np.searchsorted(scene.bands, bands)]
            means = values.mean(axis=1, keepdims=True)
            return values / np.where(means > 0, means, np.nan)

        names = OutputBands([f"Ratio of band {band + 1}" for band in bands])
        run.write_rasters(scene, scene.grid, [(output, names, ratios)], feedback, from_blocks=True)
