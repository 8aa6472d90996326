"""Says what is believed of a raster."""

from __future__ import annotations

import json
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ...feedback import Feedback
from ...formats.scenes.description import describe
from ...formats.scenes.readers import open_source
from ...formats.scenes.scene import SceneRequest
from ..run import Run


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


def _listed(values: np.ndarray | None) -> list[float | None] | None:
    return None if values is None else [value if value == value else None for value in values.tolist()]
