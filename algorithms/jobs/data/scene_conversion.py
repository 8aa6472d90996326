"""Jobs that rewrite a scene: as a GeoTIFF that QGIS can draw, or as one grey band."""

from __future__ import annotations

from contextlib import closing

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.outputs.rasters import OutputBands
from ...formats.scenes.description import describe
from ...formats.scenes.exclusions import BITS, Exclusions
from ...formats.scenes.quantity import RADIANCE
from ...formats.scenes.readers import open_resolved
from ...formats.scenes.request import SceneRequest
from ...numerics.cubes.blocks import Cube, Window
from ...numerics.cubes.overview import power_db
from ..run import Run


def import_product(
    request: SceneRequest, output: str, feedback: Feedback, needs_wavelengths: bool = True, flags: str = ""
) -> None:
    """Write all bands as Float32 on the map, with the bad ones flagged.

    With a path for `flags`, the pixels that the product flags are kept, and are marked in that raster.
    """
    with Run("importproduct", [output, flags], feedback, product=request.path, mask=request.mask) as run:
        source = run.enter_context(closing(open_resolved(request)))
        run.staging.protect(source.files)
        description = describe(source, request)
        if description.wavelengths is None and needs_wavelengths:
            raise HyperSiftError(
                f"{request.path} has no wavelengths. Give a product as it was delivered, with the files that came "
                "with it."
            )
        description.report(feedback)
        bands, exclusions = np.arange(source.bands.count), Exclusions() if flags else description.exclusions
        for reason in filter(exclusions.count, BITS):
            feedback.note(f"{exclusions.count(reason):,} pixels are left out: {reason}.")

        def image(window: Window) -> np.ndarray:
            stored = source.read(window, bands)
            is_kept = ~description.markers.is_fill(stored) & (exclusions.at(window) == 0)
            measured = description.markers.is_value(stored) & is_kept[..., None]
            return np.where(measured, description.to_reflectance(stored, bands), np.float32("nan"))

        cube = Cube((source.grid.height, source.grid.width, len(bands)), request.budget, source.tile)
        described = OutputBands.cube(bands, description.wavelengths, description.flagged | description.empty)
        if source.bands.quantity and description.quantity.kind == RADIANCE:
            described.metadata["quantity"] = "radiance"
        marks = flags if source.flags else "", OutputBands(["Flags"], is_mask=True), description.exclusions.at
        run.write_rasters(cube, source.grid, [(output, described, image), marks], feedback)


def mean_power(request: SceneRequest, output: str, feedback: Feedback) -> None:
    with Run("meanpower", [output], feedback, request) as run:
        scene = run.open_scene(request)
        raster = output, OutputBands(["Mean power (dB)"]), power_db
        run.write_rasters(scene, scene.grid, [raster], feedback, from_blocks=True)
