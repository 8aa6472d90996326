"""The toreflectance tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.radiance.reflectance_export import CORRECTION_METHODS, to_reflectance
from .. import parameters as p
from ..styles import colour_style
from ..tool import DATA, Definition, Tool
from ..tool_inputs import ToolInputs


class ToReflectance(Tool):
    """Use it when you need reflectance as a file, or have known ground to calibrate with.

    It converts radiance or counts to reflectance, and flags the bands that the atmosphere closes.

    From the scene alone needs nothing but wavelengths, and some bare ground in the scene. The searches do this by
    themselves. Empirical line is the most exact: mark a dark and a bright surface with samples, and give their field
    spectra under the same names. Flat field divides by the mean of the samples, such as a white panel.
    """

    ID, TITLE, GROUP = "toreflectance", "Convert to reflectance", DATA

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            p.choice(
                "METHOD",
                "Method",
                "The last two need samples.",
                ["From the scene alone", "Empirical line", "Flat field"],
            ),
            p.features("SAMPLES", "Known ground", "Points or polygons on the scene. Each gives one mean spectrum."),
            p.name_field("The name of each one's spectrum in the library. Empty: a field called name or label."),
            p.file("LIBRARY", "The ground's spectra", "Its reflectance. A flat field with none is taken to be white."),
            p.raster_output("OUTPUT", "Reflectance", "Float32 with all bands; the flagged hold NaN.", optional=False),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        method, output = CORRECTION_METHODS[inputs.choice("METHOD")], inputs.output("OUTPUT", colour_style)
        to_reflectance(inputs.scene(), method, inputs.query(feedback), output, feedback)
        return {}
