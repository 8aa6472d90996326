"""Maps the position, depth and width of the deepest absorption in a range."""

from __future__ import annotations

import re

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback, listed
from ...formats.outputs.rasters import OutputBands
from ...formats.scenes.request import SceneRequest
from ...numerics.cubes.blocks import Window, chunks
from ...numerics.spectra.continuum import deepest_absorption, gaps_in
from ..repair.scene_repair import repaired
from ..run import Run, check_any_output
from .scene_preparation import fit_for_naming, wavelengths_of

_FEWEST_BANDS = 5
_RANGE = re.compile(r"\s*(\d+\.?\d*)\s*(?:nm|[uµμ]m)?\s*(?:-|–|:|,|to)\s*(\d+\.?\d*)\s*(?:nm|[uµμ]m)?\s*", re.I)


def map_absorption(
    request: SceneRequest, span: str, feedback: Feedback, *, position: str = "", depth: str = "", width: str = ""
) -> None:
    check_any_output(POSITION=position, DEPTH=depth, WIDTH=width)
    low, high = _limits_nm(span)
    with Run("absorption", [position, depth, width], feedback, request, range=span) as run:
        scene = fit_for_naming(repaired(run.open_scene(request), run, request.keeps_faults, denoise=True), feedback)
        centres = wavelengths_of(scene).centres
        inside = (centres >= low) & (centres <= high)
        if len(np.unique(centres[inside])) < _FEWEST_BANDS:
            raise HyperSiftError(
                f"RANGE holds {inside.sum()} good bands, and an absorption needs {_FEWEST_BANDS}. "
                f"The scene has {scene.description.summary()}. Widen RANGE."
            )
        _warn_of_gaps(np.unique(centres[inside]), feedback)
        narrow = run.using(scene.narrowed(scene.bands[inside]))

        def images(window: Window) -> tuple[Window, list[np.ndarray]]:
            block = narrow.read_afresh(window)
            parts = [deepest_absorption(centres[inside], block.pixels[rows]) for rows in chunks(block.valid.size)]
            return window, [block.image(np.concatenate(values)) for values in zip(*parts)]

        bands = [OutputBands([name]) for name in ("Position (nm)", "Depth", "Width (nm)")]
        run.write_images(scene.grid, list(zip((position, depth, width), bands)), narrow.scan(images, feedback))


def _warn_of_gaps(rising: np.ndarray, feedback: Feedback) -> None:
    if gaps := [f"{rising[step]:.0f}-{rising[step + 1]:.0f} nm" for step in np.flatnonzero(gaps_in(rising))]:
        feedback.warn(
            f"RANGE has no good bands in {listed(gaps)}. An absorption whose bottom may lie there gets no value."
        )


def _limits_nm(span: str) -> tuple[float, float]:
    match = _RANGE.fullmatch(span)
    if not match:
        raise HyperSiftError(f'RANGE "{span}" cannot be read. Write two wavelengths, such as 2130-2280 nm.')
    low, high = sorted(map(float, match.groups()))
    return (low, high) if high > 100 else (1000 * low, 1000 * high)
