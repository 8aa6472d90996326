"""Jobs that only read and rewrite: inspect a raster, import a product, export spectra."""

from __future__ import annotations

import json
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import HyperSiftError
from ..feedback import Feedback
from ..formats.description import describe
from ..formats.libraries.spectrum import Spectrum
from ..formats.products import open_source
from ..formats.raster_writer import Layout
from ..formats.scene import Scene, SceneRequest
from ..formats.spectra_csv import write_spectra
from ..limits import Budget
from ..numerics.blocks import Cube, Window, is_flat, is_value
from .run import Run
from .targets import TargetRequest, choose_spectra, picked_pixels, pixel_names


def inspect(request: SceneRequest, output: str, feedback: Feedback) -> dict[str, Any]:
    """Describe any raster that opens, fit for detection or not."""
    with Run("inspect", [output], feedback, request) as run:
        source = run.enter_context(closing(open_source(request.path)))
        run.staging.protect([*source.files, request.wavelengths])
        found = describe(source, request.bands, request.scale, request.wavelengths)
        notes, wavelengths = found.notes, found.wavelengths
        if found.used.sum() < 2:
            notes.append(
                f"It is unfit for detection, which needs at least 2 bands with data; it has {found.used.sum()}."
            )
        if not source.grid.is_placed:
            notes.append("It is not georeferenced. Outputs overlay it as QGIS draws it, and areas are unknown.")
        facts = {
            "width": source.grid.width,
            "height": source.grid.height,
            "bands": source.bands.count,
            "wavelengths_nm": _listed(wavelengths.centres if wavelengths else None),
            "fwhm_nm": _listed(wavelengths.widths if wavelengths else None),
            "bad_bands": (np.flatnonzero(found.flagged | found.empty) + 1).tolist(),
            "used_bands": (np.flatnonzero(found.used) + 1).tolist(),
            "scale": found.scale,
            "nodata": found.nodata if found.nodata is not None and np.isfinite(found.nodata) else None,
            "crs": source.grid.crs or None,
            "notes": notes,
            "made_by": run.metadata,
        }
        for note in (f"{source.grid.width} x {source.grid.height} pixels, {found.summary()}.", *notes):
            feedback.note(note)
        Path(run.staging.path(output)).write_text(json.dumps(facts, indent=1) + "\n", encoding="utf-8")
    return facts


def import_product(product: str, output: str, feedback: Feedback, budget: Budget | None = None) -> None:
    """All bands as Float32 reflectance on the map, the bad ones flagged."""
    with Run("importproduct", [output], feedback, product=product) as run:
        source = run.enter_context(closing(open_source(product)))
        run.staging.protect([*source.files, product])
        found = describe(source)
        if found.wavelengths is None:
            raise HyperSiftError(
                f"{product} has no wavelengths. Give an EMIT, PRISMA, NEON or Tanager file, or an EnMAP image with "
                "its METADATA.XML beside it."
            )
        for note in found.notes:
            feedback.note(note)
        bands = np.arange(source.bands.count)

        def images(window: Window) -> list[np.ndarray]:
            stored = source.read(window, bands)
            measured = is_value(stored, found.nodata) & ~is_flat(stored)[..., None]
            return [np.where(measured, found.to_reflectance(stored, bands), np.float32("nan"))]

        cube = Cube((source.grid.height, source.grid.width, len(bands)), budget or Budget(), source.tile)
        run.write_rasters(
            cube,
            source.grid,
            [(output, Layout.cube(bands, found.wavelengths, found.flagged | found.empty))],
            images,
            feedback,
        )


def export_spectra(request: TargetRequest, scene: SceneRequest | None, output: str, feedback: Feedback) -> int:
    """The chosen spectra as CSV, as measured or on a scene's bands. Returns how many."""
    with Run("spectra", [output], feedback) as run:
        run.staging.protect([request.library])
        spectra, _ = choose_spectra(request, feedback)
        if scene:
            spectra = _resampled(run.open_scene(scene), spectra, request, feedback)
        elif request.samples:
            raise HyperSiftError("SAMPLES are pixels of a scene. Give that scene as INPUT.")
        if not spectra:
            raise HyperSiftError("No target is chosen. Name one in TARGETS, such as jarosite, or give a LIBRARY.")
        write_spectra(run.staging.path(output), spectra)
    return len(spectra)


def _resampled(scene: Scene, spectra: list[Spectrum], request: TargetRequest, feedback: Feedback) -> list[Spectrum]:
    names, values = [spectrum.name for spectrum in spectra], scene.resample(spectra)
    if spectra and not np.isfinite(values).any():
        raise HyperSiftError(
            f"The library shares no bands with the scene, which has {scene.description.summary()}. "
            "Choose spectra of that range."
        )
    if request.samples:
        positions, picked = picked_pixels(scene, request.samples, feedback)
        names, values = names + pixel_names(positions), np.vstack([values, picked])
    return scene.as_spectra(names, values)


def _listed(values: np.ndarray | None) -> list[float | None] | None:
    return None if values is None else [value if value == value else None for value in values.tolist()]
