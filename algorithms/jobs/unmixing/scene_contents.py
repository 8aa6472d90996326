"""What is in a scene: its endmembers, their fractions, and one picture of them all."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from ...feedback import Feedback
from ...formats.libraries.material import Material
from ...formats.libraries.reference_library import ReferenceLibrary
from ...formats.outputs.rasters import OutputBands
from ...formats.scenes.readers import open_resolved
from ...formats.scenes.request import SceneRequest
from ...numerics.cubes.blocks import Cube, Window
from ...reports.colours import material_colour
from ..run import Run
from ..search.query import Query, TargetRequest
from .coverage import Coverage
from .scene_endmembers import EndmemberOutputs, find_endmembers
from .scene_unmixing import UnmixOutputs, unmix_scene

ENDMEMBERS, PLACES, FRACTIONS, MIXTURE = "endmembers.csv", "endmembers.gpkg", "fractions.tif", "mixture.tif"
REPORT = "report.html"


def map_contents(request: SceneRequest, count: int | None, folder: Path, feedback: Feedback) -> Coverage:
    """Write the scene's endmembers and their fractions into the folder, and return what each covers."""
    library, places, fractions, mixture, report = (
        str(folder / name) for name in (ENDMEMBERS, PLACES, FRACTIONS, MIXTURE, REPORT)
    )
    own = find_endmembers(request, count, ReferenceLibrary(), EndmemberOutputs(library, places), feedback.part(0, 0.5))
    query = Query([Material(each.name, [each]) for each in own.spectra], [], TargetRequest())
    coverage = unmix_scene(request, query, UnmixOutputs(fractions, report=report), feedback.part(0.5, 0.95))
    _write_mixture(SceneRequest(fractions, budget=request.budget), coverage.materials, mixture, feedback.part(0.95, 1))
    return coverage


def _write_mixture(fractions: SceneRequest, materials: Sequence[str], output: str, feedback: Feedback) -> None:
    """Write red, green and blue from 0 to 1: the materials' colours, mixed as they are in each pixel."""
    colours = np.array([list(bytes.fromhex(material_colour(name)[1:])) for name in materials], np.float32) / 255
    with Run("unmix", [output], feedback, fractions) as run, closing(open_resolved(fractions)) as source:

        def image(window: Window) -> np.ndarray:
            return np.einsum("ijk,kl->ijl", source.read(window, np.arange(len(materials))), colours)

        layout = Cube((source.grid.height, source.grid.width, len(materials)), fractions.budget)
        run.write_rasters(layout, source.grid, [(output, OutputBands(["Red", "Green", "Blue"]), image)], feedback)
