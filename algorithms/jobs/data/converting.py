"""Jobs that rewrite a scene: as a GeoTIFF that QGIS can draw, or as one grey band."""

from __future__ import annotations

from contextlib import closing

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.outputs.rasters import OutputBands
from ...formats.scenes.authority import believe
from ...formats.scenes.description import describe
from ...formats.scenes.request import SceneRequest
from ...limits import Budget
from ...numerics.cubes.blocks import Cube, Window
from ...numerics.cubes.overview import power_db
from ..run import Run


def import_product(
    product: str, output: str, feedback: Feedback, budget: Budget | None = None, needs_wavelengths: bool = True
) -> None:
    """All bands as Float32 reflectance on the map, the bad ones flagged."""
    with Run("importproduct", [output], feedback, product=product) as run:
        source = run.enter_context(closing(believe(SceneRequest(product))))
        run.staging.protect(source.files)
        found = describe(source)
        if found.wavelengths is None and needs_wavelengths:
            raise HyperSiftError(
                f"{product} has no wavelengths. Give a product as it was delivered, with the files that came with it."
            )
        found.report(feedback)
        bands = np.arange(source.bands.count)

        def image(window: Window) -> np.ndarray:
            stored = source.read(window, bands)
            measured = found.markers.is_value(stored) & ~found.markers.is_fill(stored)[..., None]
            return np.where(measured, found.to_reflectance(stored, bands), np.float32("nan"))

        cube = Cube((source.grid.height, source.grid.width, len(bands)), budget or Budget(), source.tile)
        described = OutputBands.cube(bands, found.wavelengths, found.flagged | found.empty)
        run.write_rasters(cube, source.grid, [(output, described, image)], feedback)


def mean_power(request: SceneRequest, output: str, feedback: Feedback) -> None:
    with Run("meanpower", [output], feedback, request) as run:
        scene = run.open_scene(request)
        raster = output, OutputBands(["Mean power (dB)"]), power_db
        run.write_rasters(scene, scene.grid, [raster], feedback, from_blocks=True)
