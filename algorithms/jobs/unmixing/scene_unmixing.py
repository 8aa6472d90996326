"""Unmixes a whole scene in one pass."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace

import numpy as np

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.outputs.file_formats import HTML, TABLE
from ...formats.outputs.rasters import OutputBands
from ...formats.scenes.quantity import REFLECTANCE
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.scene import Scene
from ...formats.text.encodings import write_csv
from ...numerics.cubes.blocks import Window
from ...numerics.cubes.overview import Subsample
from ...numerics.unmixing.mixing_model import INTIMATE, MOST_IN_PIXEL, SHADED, MixingModel
from ..run import Run
from ..search.dictionary import on_scene
from ..search.picked_pixels import feature_spectra
from ..search.query import Query
from .coverage import MEANING, Cover, Coverage
from .scene_endmembers import endmembers_of, open_for_unmixing
from .unmixing_report import picture_side, unmixing_page

Materials = dict[str, np.ndarray]  # Samples x bands, by name.

_POOR_FIT = 0.15  # Of the scene's brightness.


@dataclass(frozen=True)
class UnmixOutputs:
    """These are paths. An empty one is not written."""

    fractions: str = ""
    residual: str = ""
    inventory: str = ""
    report: str = ""


def unmix_scene(
    request: SceneRequest,
    query: Query,
    outputs: UnmixOutputs,
    feedback: Feedback,
    model: str = SHADED,
    count: int | None = None,
) -> Coverage:
    """Write the fractions of the query's materials, and return what each covers.

    An empty query stands for the scene's own endmembers, of which there are `count` if that is given.
    """
    check_count_is_used(query, count)
    with Run("unmix", astuple(outputs), feedback, request, query.request, model=model, count=count) as run:
        run.staging.protect(query.files)
        run.staging.expect({outputs.inventory: TABLE, outputs.report: HTML})
        scene, start = open_for_unmixing(run, request), 0.5 * query.is_empty
        if query.is_empty:
            own = endmembers_of(scene, count, query.reference, run, feedback.part(0, start))
            scene, materials = own.scene, dict(zip(own.names, own.found.spectra[:, None]))
            feedback.note("A fraction is of ground like the endmember, which holds more than what it is named for.")
        else:
            scene, materials = _materials_on(scene, query, run)
        mixing, coverage = MixingModel(list(materials.values()), model), Coverage(scene, list(materials))
        _tell_limits(scene, mixing, feedback)
        pictures = Subsample(scene.shape, picture_side(mixing.count) if outputs.report else 1, mixing.count + 1)
        layout = scene.in_smaller_blocks(scene.shape[2] + 3 * mixing.count)

        def counted() -> Iterator[tuple[Window, tuple[np.ndarray, ...]]]:
            for window, images in layout.scan(
                lambda window: (window, mixing.images(scene.read_afresh(window))), feedback.part(start, 0.95)
            ):
                coverage.add(window, images)
                pictures.add(window, images[:2])
                yield window, images[:2]

        bands = [(outputs.fractions, OutputBands(list(materials))), (outputs.residual, OutputBands(["Residual"]))]
        run.write_images(scene.grid, bands, counted())
        feedback.note(f"{coverage.summary} {MEANING}")
        if coverage.misfit > _POOR_FIT:
            feedback.warn(
                f"These materials leave {coverage.misfit:.0%} of a typical pixel unexplained, so their fractions mean "
                "little. Add what RESIDUAL shows to be missing, or name none, to use the scene's own endmembers."
            )
        if outputs.inventory:
            write_csv(run.staging.path(outputs.inventory), [Cover._fields, *coverage.covers])
        if outputs.report:
            page = unmixing_page(coverage, list(materials.values()), pictures.image, feedback.part(0.95, 1))
            run.write_report(page, outputs.report)
    return coverage


def check_count_is_used(query: Query, count: int | None) -> None:
    """Refuse a number of endmembers where the materials are given."""
    if count is not None and not query.is_empty:
        raise HyperSiftError("COUNT is for the scene's own endmembers, but materials are given. Leave out one of them.")


def _materials_on(scene: Scene, query: Query, run: Run) -> tuple[Scene, Materials]:
    """Return the scene on the bands that the query's spectra cover, and the materials on those.

    A library that is given whole falls into its materials. Each of SAMPLES is a sample of the material of its name.
    """
    samples: dict[str, list[np.ndarray]] = {}
    if query.materials:
        dictionary = on_scene(scene, replace(query, request=replace(query.request, samples=None)), run.feedback)
        scene = dictionary.scene if dictionary.scene is scene else run.using(dictionary.scene)
        is_whole = query.is_from_library and not query.request.targets.strip("; \t\n")
        owners = {spectrum.name: spectrum.material for spectrum in query.spectra} if is_whole else {}
        for target in dictionary.targets:
            for name, atom in zip(target.atom_names, target.atoms):
                samples.setdefault(owners.get(name) or target.name, []).append(atom)
    if query.request.samples:
        for name, mean in zip(*feature_spectra(scene, query.request.samples, run.feedback)):
            if np.isfinite(mean).all():
                known = next((each for each in samples if each.casefold() == name.casefold()), name)
                samples.setdefault(known, []).append(mean)
    return scene, {name: np.array(rows) for name, rows in samples.items()}


def _tell_limits(scene: Scene, mixing: MixingModel, feedback: Feedback) -> None:
    if mixing.count == 1:
        feedback.warn(
            "There is one material, so its fraction is 1 everywhere. Give all that the scene holds, or use detect's "
            "FILLS to measure one material against its background."
        )
    if mixing.is_sparse:
        feedback.note(f"Of {mixing.count} materials, each pixel takes those that it needs: {MOST_IN_PIXEL} at most.")
    elif mixing.count > scene.shape[2]:
        feedback.warn(f"{scene.shape[2]} bands cannot tell {mixing.count} materials apart. Give fewer materials.")
    if mixing.model == INTIMATE and scene.description.quantity.kind != REFLECTANCE:
        feedback.warn("The intimate model needs measured reflectance, which this scene is not. Choose another MODEL.")
