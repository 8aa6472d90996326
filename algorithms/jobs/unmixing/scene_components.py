"""A scene's MNF or principal components, as a raster and a report."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...feedback import Feedback
from ...formats.outputs.file_formats import HTML
from ...formats.outputs.rasters import OutputBands
from ...formats.scenes.binning import check_bands_fit
from ...formats.scenes.request import SceneRequest
from ...numerics.background.background_model import BackgroundModel
from ...numerics.cubes.blocks import Window
from ...numerics.cubes.overview import Subsample
from ...numerics.unmixing.components import MNF, Components
from ...reports.charts import Line, line_chart
from ...reports.colours import stretched_colours
from ...reports.map_pictures import grey_pictures, map_picture
from ...reports.page import Page
from ..run import Run

_PICTURE_SIDE, _DRAWN, _FEWEST_PLOTTED = 560, 6, 20


def transform_scene(
    request: SceneRequest, transform: str, count: int | None, output: str, report: str, feedback: Feedback
) -> Components:
    """Write a scene's first `count` components, and return the transform. With no `count`, their number is judged."""
    with Run("mnf", [output, report], feedback, request, method=transform, count=count) as run:
        run.staging.expect({report: HTML})
        scene = run.open_scene(request)
        check_bands_fit(scene)
        background = BackgroundModel.of(scene, feedback.part(0, 0.5), exact=True)
        background.moments.covariance.report(feedback)
        components = Components.of(background, transform)
        kept = components.kept(count)
        run.record(count_used=kept)
        feedback.note(summary := _summary(components, kept))
        pictures = Subsample(scene.shape, _PICTURE_SIDE, min(kept, _DRAWN))

        def drawn() -> Iterator[tuple[Window, list[np.ndarray]]]:
            for window, image in scene.in_smaller_blocks(scene.shape[2] + 2 * kept).scan(
                lambda window: (window, components.image(scene.read(window), kept)), feedback.part(0.5, 1)
            ):
                pictures.add(window, [image[..., :_DRAWN]])
                yield window, [image]

        names = [f"{'MNF' if transform == MNF else 'PC'} {number}" for number in range(1, kept + 1)]
        items = [{"eigenvalue": f"{variance:.6g}"} for variance in components.variances[:kept]]
        run.write_images(scene.grid, [(output, OutputBands(names, items))], drawn())
        if report:
            page = Page(f"Components of {Path(scene.source.path).name}", summary)
            _describe(page, components, names, pictures.image)
            run.write_report(page, report)
    return components


def _summary(components: Components, kept: int) -> str:
    variances = components.variances
    start = f"The first {kept} of {len(variances)} components are kept."
    if components.transform == MNF:
        return f"{start} Their variances fall from {variances[0]:.3g} to {variances[kept - 1]:.3g} times the noise's."
    return f"{start} They hold {variances[:kept].sum() / (variances.sum() or 1):.2%} of the variance."


def _describe(page: Page, components: Components, names: list[str], images: np.ndarray) -> None:
    variances = components.variances
    shown = variances[: max(3 * len(names), _FEWEST_PLOTTED)]
    numbers, logarithms = np.arange(len(shown)) + 1.0, np.log10(np.where(shown > 0, shown, np.nan))
    lines = [Line("Kept", numbers[: len(names)], logarithms[: len(names)])]
    if len(shown) > len(names):
        lines.append(Line("Left out", numbers[len(names) - 1 :], logarithms[len(names) - 1 :], dashed=True))
    unit = " Noise alone gives about 0." if components.transform == MNF else ""
    caption = f"The variance of the first {len(shown)} of {len(variances)} components.{unit}"
    page.figure(line_chart(lines, "Component", "log₁₀ of the variance"), caption)
    if np.isfinite(images).any():
        if len(names) >= 3:
            caption = f"{names[0]} in red, {names[1]} in green and {names[2]} in blue."
            page.figure(map_picture(stretched_colours(images[..., :3])), caption)
        for index, name in enumerate(names[:_DRAWN]):
            (picture,) = grey_pictures(name, [images[..., index]])
            page.figure(picture, f"{name}, from its 2nd percentile to its 98th.")
    page.table(("Component", "Eigenvalue"), zip(names, variances.tolist()))
