"""The report of a raster's resolved metadata, and of where each fact came from."""

from __future__ import annotations

import json
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ...feedback import Feedback
from ...formats.geo.gdal_access import spatial_reference
from ...formats.geo.grid import Grid
from ...formats.scenes.binning import binned_if_fine
from ...formats.scenes.description import Description, describe
from ...formats.scenes.exclusions import Exclusions, badly_flagged_bands
from ...formats.scenes.good_bands import band_list
from ...formats.scenes.metadata_precedence import ResolvedSource
from ...formats.scenes.readers import open_resolved
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.scene import Scene, area_of
from ..repair.diagnosis import health_facts, health_summary, troubles_of
from ..repair.scene_repair import scene_health
from ..run import Run


def inspect(request: SceneRequest, output: str, feedback: Feedback) -> dict[str, Any]:
    """Describe any raster that opens, fit for detection or not."""
    with Run("inspect", [output], feedback, request) as run:
        source = run.enter_context(closing(open_resolved(request)))
        run.staging.protect(source.files)
        area = area_of(request, source.grid)
        description = describe(source, request, area)
        notes, wavelengths = description.notes, description.wavelengths
        if description.used.sum() < 2:
            notes.append(
                f"It is unfit for detection, which needs at least 2 bands with data; it has {description.used.sum()}."
            )
        if not source.grid.is_placed:
            notes.append("It is not georeferenced. Outputs overlay it as QGIS draws it, and areas are unknown.")
        feedback.note(f"{source.grid.width} x {source.grid.height} pixels, {description.summary()}.")
        for fact, value in _resolved_facts(description, source.grid).items():
            said = f"{value}, from {description.origins[fact]}" if fact in description.origins else "none stated"
            feedback.note(f"{fact[0].upper()}{fact[1:]}: {said}.")
        description.report(feedback)
        lost = (
            _count_losses(Scene(source, description, area, request.budget), feedback) if description.used.any() else {}
        )
        flags = _count_flags(source, description, feedback)
        health = _health(Scene(source, description, area, request.budget), feedback)
        facts = {
            "width": source.grid.width,
            "height": source.grid.height,
            "bands": source.bands.count,
            "wavelengths_nm": _listed(wavelengths.centres if wavelengths else None),
            "fwhm_nm": _listed(wavelengths.widths if wavelengths else None),
            "bad_bands": (np.flatnonzero(description.flagged | description.empty) + 1).tolist(),
            "used_bands": (np.flatnonzero(description.used) + 1).tolist(),
            "scale": description.scale,
            "quantity": description.quantity.kind,
            "nodata": description.nodata
            if description.nodata is not None and np.isfinite(description.nodata)
            else None,
            "crs": source.grid.crs or None,
            "missing_pixels": lost,
            "swath": dict(zip(("lines", "samples"), source.grid.swath.shape)) if source.grid.swath else None,
            "flags": flags,
            "health": health,
            "sources": description.origins,
            "notes": [*notes, *feedback.warned],
            "warnings": feedback.warned,
            "made_by": run.metadata,
        }
        if output:
            Path(run.staging.path(output)).write_text(json.dumps(facts, indent=1) + "\n", encoding="utf-8")
    return facts


def _resolved_facts(description: Description, grid: Grid) -> dict[str, str]:
    """Return each fact of the resolved metadata in a few words."""
    centres = description.wavelengths.centres if description.wavelengths else np.zeros(1)
    return {
        "wavelengths": f"{np.nanmin(centres):g} to {np.nanmax(centres):g} nm",
        "scale": f"{description.scale:g}"
        + (f" with an offset of {np.median(description.offsets):g}" if description.offsets.any() else ""),
        "quantity": description.quantity.kind,
        "bad bands": band_list(description.flagged) or "none",
        "nodata value": f"{description.nodata or 0:g}",
        "CRS": spatial_reference(grid.crs).GetName() if grid.crs else "",
        "place on the map": f"top left corner at {grid.affine[0]:.10g}, {grid.affine[3]:.10g}"
        if grid.transform
        else "by control points",
    }


def _count_flags(source: ResolvedSource, description: Description, feedback: Feedback) -> list[dict[str, Any]]:
    """Return each of the product's flags with the number of pixels that it marks, whether or not they are left out."""
    bands = description.used & ~badly_flagged_bands(source.flags, source.grid, source.bands.count)
    counts = [Exclusions().with_flags([flag], source.grid, bands).count(flag.kind) for flag in source.flags]
    for flag, count in zip(source.flags, counts):
        feedback.note(f"{flag.origin} flags {count:,} pixels as {flag.kind}.")
    return [{"kind": flag.kind, "source": flag.origin, "pixels": count} for flag, count in zip(source.flags, counts)]


def _health(scene: Scene, feedback: Feedback) -> dict[str, Any] | None:
    """Tell and return the scene's health, or None if it has too few bands for one."""
    if len(scene.bands) < 2:
        return None
    health = scene_health(binned_if_fine(scene, feedback.muted()), feedback.muted())
    feedback.note(f"Health: {health_summary(health)}.")
    for trouble in troubles_of(health):
        feedback.note(f"{trouble.finding} {trouble.cure or 'The searches mend that, and so does the repair tool.'}")
    return health_facts(health)


def _count_losses(scene: Scene, feedback: Feedback) -> dict[str, int]:
    for _ in scene.scan(scene.read_afresh, feedback):
        pass
    counts = dict(scene.losses.counts)
    scene.losses.report(feedback)
    return counts


def _listed(values: np.ndarray | None) -> list[float | None] | None:
    return None if values is None else [value if value == value else None for value in values.tolist()]
