"""The spectra tool."""

from __future__ import annotations

from typing import Any

from ...feedback import Feedback
from ...jobs.data.spectra_export import export_spectra
from .. import parameters as p
from ..tool import DATA, Definition, Tool
from ..tool_inputs import ToolInputs


class Spectra(Tool):
    """Use it to keep spectra, or to take them to another program.

    It writes spectra from any library, or from picked pixels, as one CSV table.

    With a scene they are resampled to its good bands; without one they are as measured. The table can be used
    as a library.
    """

    ID, TITLE, GROUP = "spectra", "Export spectra", DATA

    def declare(self) -> list[Definition]:
        return [
            *p.targets(),
            p.raster("INPUT", "Scene to resample to", "Empty: as measured.", optional=True),
            *p.advanced(*p.masks()),
            p.file_output(
                "OUTPUT",
                "Spectra",
                "wavelength_nm, then one column of reflectance for each spectrum.",
                p.CSV,
                optional=False,
            ),
            p.returned("COUNT", "Number of spectra"),
        ]

    def execute(self, inputs: ToolInputs, feedback: Feedback) -> dict[str, Any]:
        scene = inputs.scene() if inputs.raster_if_any("INPUT") else None
        return {"COUNT": export_spectra(inputs.query(feedback), scene, inputs.output("OUTPUT"), feedback)}
