"""The importproduct tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.data.converting import import_product
from .. import parameters as p
from ..inputs import ToolInputs
from ..options import budget
from ..styles import colour_style
from ..tool import DATA, Definition, Tool


class ImportProduct(Tool):
    """Converts an EMIT, PRISMA L2D, EnMAP L2A, NEON or Tanager product to a GeoTIFF that QGIS can show.

    The result is reflectance on the map, with wavelengths, widths and bad bands. EMIT is placed by its lookup
    table. For EnMAP, choose the spectral image or its METADATA.XML.
    """

    ID, TITLE, GROUP = "importproduct", "Import sensor product", DATA

    def declare(self) -> list[Definition]:
        return [
            p.file("PRODUCT", "Product", "The reflectance file as it was delivered.", optional=False),
            p.raster_output("OUTPUT", "Scene", "Float32 reflectance with all bands.", optional=False),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        import_product(inputs.text("PRODUCT"), inputs.output("OUTPUT", colour_style), feedback, budget())
        return {}
