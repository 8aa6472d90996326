"""The mapmaterials tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.identification.material_map import MapOutputs, map_scene
from .. import parameters as p
from ..styles import materials_style, measure_style
from ..tool import IDENTIFY, Definition, Tool
from ..tool_inputs import ToolInputs


class MapMaterials(Tool):
    """Use it to learn what is there.

    It maps which minerals, plants, water and man-made surfaces a scene holds.

    Minerals are named by their absorptions, near 2.2 µm and near 1 µm on separate maps, so widespread ones show as well
    as rare ones. A pixel with weak evidence is left unnamed. To find a mineral that fills little of a pixel, use
    Detect target.
    """

    ID, TITLE, GROUP = "mapmaterials", "Map materials", IDENTIFY

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            p.reference(),
            *p.advanced(p.repair()),
            p.raster_output(
                "MATERIALS", "Materials", "The code of the mineral near 2.2 µm, or of the surface. 0 is none."
            ),
            p.raster_output("SECOND", "Second material", "The same for the lesser of two.", by_default=False),
            p.raster_output("IRON", "Iron minerals", "The code of the mineral near 1 µm."),
            p.raster_output("FIT", "Fit", "The share of the features that is explained, 0 to 1.", by_default=False),
            p.raster_output("DEPTH", "Depth", "Of the deepest absorption, 0 to 1.", by_default=False),
            p.file_output(
                "INVENTORY",
                "Inventory",
                "Each code's material, and the pixels, area and share that it is present on.",
                p.CSV,
            ),
            p.report_output(),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        outputs = MapOutputs(
            *(inputs.output(name, materials_style) for name in ("MATERIALS", "SECOND", "IRON")),
            *(inputs.output(name, measure_style) for name in ("FIT", "DEPTH")),
            *(inputs.output(name) for name in ("INVENTORY", "REPORT")),
        )
        map_scene(inputs.scene(), inputs.reference(feedback), outputs, feedback)
        return {}
