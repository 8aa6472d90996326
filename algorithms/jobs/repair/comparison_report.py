"""The report of a repair: the scene before and after."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...feedback import Feedback
from ...formats.scenes.scene import Scene
from ...numerics.cubes.blocks import Window
from ...numerics.repair.health import Health
from ...numerics.spectra.plot_gaps import with_gaps
from ...reports.charts import Line, line_chart
from ...reports.map_pictures import colour_caption, colour_picture, grey_pictures, map_picture
from ...reports.page import Page
from .diagnosis import health_facts
from .scene_repair import scene_health

_PICTURE_SIDE, _DETAIL_SIDE = 800, 128
_CLAY_NM, _CLAYS_FROM_NM = (2130, 2205, 2265), 2000
_MEASURES = {
    "signal_to_noise": ("Signal-to-noise ratio of bright ground", "{:.0f}"),
    "stripes": ("Stripes", "{:.2%}"),
    "dead_elements": ("Dead or stuck elements", "{:,}"),
    "wavelength_shift_nm": ("To add to the wavelengths", "{:+.1f} nm"),
    "smile_nm": ("Smile", "{:.1f} nm"),
    "saturated_share": ("Saturated pixels", "{:.1%}"),
    "cloud_pixels": ("Pixels of cloud", "{:,}"),
    "shadow_pixels": ("Pixels of cloud shadow", "{:,}"),
}


def comparison_page(
    title: str, before: Scene, after: Scene, health: Health, done: Sequence[str], feedback: Feedback
) -> Page:
    page = Page(title, "\n".join(done) or "Nothing needed mending, and the pixels are as they were.")
    scenes = {"Before": before, "After": after}
    healths = {"Before": health, "After": scene_health(after, feedback.muted()) if done else health}
    facts = list(map(health_facts, healths.values()))
    rows = [
        [label, *("not seen" if each[name] is None else form.format(each[name]) for each in facts)]
        for name, (label, form) in _MEASURES.items()
    ]
    page.table(("", *scenes), rows)
    page.heading("The scene")
    for label, scene in scenes.items():
        caption = f"{label}. {colour_caption(scene)}. What is left out is blank."
        page.figure(map_picture(colour_picture(scene, _PICTURE_SIDE, feedback)), caption)
    _add_detail(page, scenes)
    _add_noise(page, scenes, healths)
    return page


def _add_detail(page: Page, scenes: dict[str, Scene]) -> None:
    """Add the depth of a narrow absorption and one pixel, in which noise and stripes show as they do not in colour."""
    first = scenes["Before"]
    window = Window(first.shape[0] // 2, first.shape[1] // 2, 0, 0).grown(_DETAIL_SIDE // 2, first.shape)
    blocks = {label: scene.read_afresh(window) for label, scene in scenes.items()}
    if not blocks["After"].valid.any():
        return
    has_clays = first.wavelengths is not None and first.axis.max() > _CLAY_NM[-1]
    bands = [abs(first.axis - nm).argmin() for nm in _CLAY_NM] if has_clays else first.shape[2] // 2 + np.arange(-1, 2)
    place = f"{first.axis[bands[1]]:.0f} nm" if first.wavelengths else f"band {first.axis[bands[1]]:.0f}"
    page.heading("The middle of the scene")
    depths = []
    for block in blocks.values():
        left, middle, right = block.pixels[:, bands].T
        depths.append(block.image(1 - 2 * middle / np.maximum(left + right, 1e-9)))
    for label, picture in zip(blocks, grey_pictures("Depth", depths)):
        page.figure(picture, f"{label}: the depth of the absorption at {place}, in which noise and stripes show.")
    page.next_row()
    valid = np.argwhere(blocks["After"].valid)
    row, column = valid[len(valid) // 2]
    lines = [
        Line(label, *with_gaps(scene.axis, scene.bands, blocks[label].values[row, column]))
        for label, scene in scenes.items()
    ]
    chart = line_chart(lines, _axis_title(first), first.description.quantity.kind.capitalize())
    pixel = f"The spectrum of the pixel at row {window.row + row}, column {window.column + column}"
    page.figure(chart, f"{pixel}, before and after.")
    if has_clays:
        lines = [replace(line, x=line.x[line.x > _CLAYS_FROM_NM], y=line.y[line.x > _CLAYS_FROM_NM]) for line in lines]
        chart = line_chart(lines, _axis_title(first), first.description.quantity.kind.capitalize())
        page.figure(chart, "The same, on the range in which clays and carbonates absorb.")


def _add_noise(page: Page, scenes: dict[str, Scene], healths: dict[str, Health]) -> None:
    lines = [
        Line(label, *with_gaps(scene.axis, scene.bands, noise.deviations))
        for label, scene in scenes.items()
        if (noise := healths[label].noise)
    ]
    if lines:
        page.figure(
            line_chart(lines, _axis_title(scenes["Before"]), "Noise"),
            "The standard deviation of each band's noise, before and after.",
        )


def _axis_title(scene: Scene) -> str:
    return "Band" if scene.wavelengths is None else "Wavelength (nm)"
