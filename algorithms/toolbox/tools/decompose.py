"""The decompose tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.paper.scene_decomposition import decompose
from .. import parameters as p
from ..styles import colour_style, sparse_style
from ..tool import PAPER, Definition, Tool
from ..tool_inputs import ToolInputs


class Decompose(Tool):
    """Use it to see a scene without its targets, or the targets alone.

    It splits a scene into a low-rank background, a sparse image of the targets, and noise.

    It minimises τ‖L‖* + λ‖C‖₂,₁ + ‖D − L − (AC)ᵀ‖², the model of Bitar, Cheong and Ovarlez, where D is the
    scene and A the target's spectra. The three cubes add up to the scene's reflectance.

    That penalty shrinks the targets. With PENALTY set to the count, ‖C‖₂,₀, the sparse image holds the whole of them.

    Leave τ and λ empty unless you know the scene: good values depend on its size and noise.
    """

    ID, TITLE, GROUP = "decompose", "Decompose", PAPER

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            *p.targets(),
            *p.solver(),
            p.raster_output("BACKGROUND", "Background", "L, the scene without targets and noise."),
            p.raster_output("SPARSE", "Sparse image", "The targets alone; zero in most pixels."),
            p.raster_output("NOISE", "Noise", "What is left.", by_default=False),
            p.raster_output(
                "COEFFICIENTS",
                "Coefficients",
                "How much of each of the target's spectra a pixel holds.",
                by_default=False,
            ),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        summary = decompose(
            inputs.scene(),
            inputs.query(feedback),
            inputs.solver(),
            feedback,
            background=inputs.output("BACKGROUND", colour_style),
            sparse=inputs.output("SPARSE", sparse_style),
            noise=inputs.output("NOISE", colour_style),
            coefficients=inputs.output("COEFFICIENTS", sparse_style),
        )
        return p.summary_values(summary)
