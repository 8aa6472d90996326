"""The rpca tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.paper.scene_decomposition import rpca
from .. import parameters as p
from ..styles import colour_style, score_style, sparse_style
from ..tool import PAPER, Definition, Tool
from ..tool_inputs import ToolInputs


class Rpca(Tool):
    """Use it to repeat the paper's comparison.

    It splits a scene into a low-rank and a sparse part with no target: the paper's baseline.

    It minimises τ‖L‖* + λ‖S‖₁ + ‖D − L − S‖² (stable principal component pursuit). It holds the whole scene
    in memory, and refuses one that exceeds the memory budget.
    """

    ID, TITLE, GROUP = "rpca", "Robust PCA", PAPER

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            p.number(
                "TAU",
                "τ, weight of the background's rank",
                "In reflectance units. Empty: twice the scene's median singular value.",
            ),
            p.number(
                "LAMBDA", "λ, weight of the sparse part", "Empty: τ divided by the square root of the number of pixels."
            ),
            p.raster_output("BACKGROUND", "Background", "L, the low-rank part.", by_default=False),
            p.raster_output("SPARSE", "Sparse part", "S, whatever does not fit it.", by_default=False),
            p.raster_output("SCORE", "Score", "The length of each pixel's sparse part."),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        rpca(
            inputs.scene(),
            inputs.number_if_any("TAU"),
            inputs.number_if_any("LAMBDA"),
            feedback,
            background=inputs.output("BACKGROUND", colour_style),
            sparse=inputs.output("SPARSE", sparse_style),
            score=inputs.output("SCORE", score_style),
        )
        return {}
