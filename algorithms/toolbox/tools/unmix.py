"""The unmix tool."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterEnum

from ...feedback import Feedback
from ...jobs.unmixing.scene_unmixing import UnmixOutputs, unmix_scene
from ...numerics.unmixing.mixing_model import MODELS, SHADED
from .. import parameters as p
from ..styles import measure_style
from ..tool import UNMIX, Definition, Tool
from ..tool_inputs import ToolInputs
from ..unmixing_styles import fractions_style

MODEL_LABELS = ("Fractions sum to one", "The same with brightness free, as under shade", "Intimate mixture of grains")
_HELP = {
    "TARGETS": "All the scene's materials, separated by ; in the order of the bands. Empty: each of the library's.",
    "LIBRARY": "A file, zip or folder of spectra. Empty: the built-in library if targets are named.",
    "SAMPLES": "Points or polygons on pure ground. The mean of each is a sample of the material that it is named for.",
}


class Unmix(Tool):
    """Use it to learn how much of a scene each material covers.

    It maps how much of each pixel each material covers. With no material given, it uses the scene's own endmembers.

    The fractions are of area, not of weight, and sum to one, so give all that the scene holds: the residual shows where
    something is missing. A material may have several samples. Of 16 materials or more, each pixel takes only the few
    that it needs. To measure one rare material, use Detect target.
    """

    ID, TITLE, GROUP = "unmix", "Unmix", UNMIX

    def declare(self) -> list[Definition]:
        labels = list(map(p.tr, MODEL_LABELS))
        model = QgsProcessingParameterEnum("MODEL", p.tr("Mixing model"), labels, False, MODELS.index(SHADED), True)
        return [
            *p.scene(),
            *(p.with_help(each, _HELP.get(each.name(), each.help())) for each in p.targets()),
            p.name_field("The field of the samples that names their material. Empty: one called name or material."),
            p.number("COUNT", "Number of endmembers", "If no material is given. Empty: judged.", whole=True),
            p.with_help(model, "Free brightness suits terrain. The intimate model is for powders, in reflectance."),
            *p.advanced(p.repair()),
            p.raster_output("FRACTIONS", "Fractions", "A named band for each material, from 0 to 1."),
            p.raster_output("RESIDUAL", "Residual", "What is not explained, as a root mean square over the bands."),
            p.file_output(
                "INVENTORY", "Inventory", "The share and area that each covers, and the share it is present on.", p.CSV
            ),
            p.report_output(),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        ranking: list[int] = []
        outputs = UnmixOutputs(
            inputs.output("FRACTIONS", lambda _: fractions_style(ranking)),
            inputs.output("RESIDUAL", measure_style),
            *(inputs.output(name) for name in ("INVENTORY", "REPORT")),
        )
        model, count = MODELS[inputs.choice("MODEL")], inputs.whole_number_if_any("COUNT")
        ranking += unmix_scene(inputs.scene(), inputs.query(feedback), outputs, feedback, model, count).ranking
        return {}
