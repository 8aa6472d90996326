"""The importproduct tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...formats.scenes.request import SceneRequest
from ...jobs.data.scene_conversion import import_product
from .. import parameters as p
from ..options import budget
from ..styles import colour_style
from ..tool import DATA, Definition, Tool
from ..tool_inputs import ToolInputs


class ImportProduct(Tool):
    """Use it when QGIS cannot draw a satellite's product.

    It converts a product of EMIT, PRISMA, EnMAP, Tanager, PACE, Hyperion or NEON to a GeoTIFF that QGIS can show.

    The result has the product's reflectance or radiance, with wavelengths, widths and bad bands. A swath is put on a
    map. Give the product's file, folder, zip or tar.
    """

    ID, TITLE, GROUP = "importproduct", "Import sensor product", DATA

    def declare(self) -> list[Definition]:
        return [
            p.file("PRODUCT", "Product", "As it was delivered.", optional=False),
            *p.advanced(*p.masks()),
            p.raster_output("OUTPUT", "Scene", "Float32 with all bands.", optional=False),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        request = SceneRequest(inputs.text("PRODUCT"), budget=budget(), **inputs.scene_options())
        import_product(request, inputs.output("OUTPUT", colour_style), feedback)
        return {}
