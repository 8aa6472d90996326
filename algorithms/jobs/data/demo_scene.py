"""The simulated scene, mixed from the built-in library, and its truth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...feedback import Feedback
from ...formats.geo.gdal_access import spatial_reference
from ...formats.geo.grid import Grid
from ...formats.libraries import built_in_library
from ...formats.libraries.band_matching import on_bands
from ...formats.outputs.rasters import OutputBands, check_raster_output
from ...formats.text.units import Wavelengths
from ...numerics.cubes.blocks import ArrayCube
from ...numerics.evaluation.simulated_scene import FILLS, MATERIALS, SHAPE, TARGET, simulate
from ..run import RasterOutput, Run, check_any_output

_CENTRES = np.r_[410:1341:10, 1470:1791:10, 1980:2451:10].astype(float)  # Without the water-vapour bands.
_MOST_SAMPLES = 4
_TRANSFORM = (480_000.0, 15.0, 0.0, 4_160_000.0, 0.0, -15.0)
DESCRIPTION = (
    f"Simulated scene, not a measurement. It holds {TARGET} at fills from {max(FILLS):g} down to {min(FILLS):g}."
)


def demo_scene(feedback: Feedback, *, seed: int = 0, output: str = "", truth: str = "") -> None:
    """Write the simulated scene and its truth."""
    check_any_output(OUTPUT=output, TRUTH=truth)
    with Run("demoscene", [output, truth], feedback, seed=seed) as run:
        for path in filter(None, (output, truth)):
            check_raster_output(path)
        library, wavelengths = built_in_library(), Wavelengths(_CENTRES, np.full(len(_CENTRES), 10.0))
        samples = {name: on_bands(library.select(name), wavelengths) for name in MATERIALS}
        materials = {name: values[np.isfinite(values).all(axis=1)][:_MOST_SAMPLES] for name, values in samples.items()}
        values, fills = simulate(materials, _CENTRES, seed)
        feedback.note(DESCRIPTION)
        bands = OutputBands.cube(np.arange(len(_CENTRES)), wavelengths)
        bands = replace(bands, metadata={**bands.metadata, "TIFFTAG_IMAGEDESCRIPTION": DESCRIPTION})
        truth_bands = OutputBands([f"Simulated {TARGET}"], is_mask=True)
        rasters: list[RasterOutput] = [
            (output, bands, lambda window: values[window.slices]),
            (truth, truth_bands, lambda window: np.ceil(fills[window.slices])),
        ]
        grid = Grid(SHAPE[1], SHAPE[0], _TRANSFORM, spatial_reference("EPSG:32611").ExportToWkt())
        run.write_rasters(ArrayCube(values), grid, rasters, feedback.part(0.8, 1))
