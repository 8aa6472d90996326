"""Maps the materials of a whole scene in one pass."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from ...feedback import Feedback
from ...formats.libraries.reference_library import ReferenceLibrary
from ...formats.outputs.file_formats import HTML, TABLE
from ...formats.outputs.rasters import OutputBands
from ...formats.scenes.request import SceneRequest
from ...formats.text.encodings import write_csv
from ...numerics.cubes.blocks import Window
from ...numerics.identification.identifier import Names
from ...reports.colours import code_colours, material_colour
from ...reports.map_pictures import colour_picture, map_picture
from ...reports.page import Page
from ..run import Run
from .inventory import Holding, Inventory
from .scene_preparation import open_for_naming

_PICTURE_SIDE = 800
_BANDS = ("First material", "Second material", "Iron mineral", "Fit", "Depth")


@dataclass(frozen=True)
class MapOutputs:
    """These are paths. An empty one is not written."""

    materials: str = ""
    second: str = ""
    iron: str = ""
    fit: str = ""
    depth: str = ""
    inventory: str = ""
    report: str = ""


def map_scene(request: SceneRequest, reference: ReferenceLibrary, outputs: MapOutputs, feedback: Feedback) -> Inventory:
    with Run("mapmaterials", astuple(outputs), feedback, request, reference=reference.path) as run:
        scene, identifier = open_for_naming(run, request, reference)
        run.staging.expect({outputs.inventory: TABLE, outputs.report: HTML})
        inventory = Inventory(scene, identifier.reference.materials)
        step = -(-max(scene.shape[:2]) // _PICTURE_SIDE)
        pictures = np.zeros((3, -(-scene.shape[0] // step), -(-scene.shape[1] // step)), np.float32)

        def counted() -> Iterator[tuple[Window, Names]]:
            for window, maps in scene.scan(
                lambda window: (window, identifier.images(scene, window)), feedback.part(0, 0.9)
            ):
                inventory.add(window, np.array(maps[:3]))
                _keep_every(step, window, np.array(maps[:3]), pictures)
                yield window, maps

        classes = [(material, material_colour(material)) for material in inventory.materials]
        bands = [OutputBands([name], classes=classes if index < 3 else ()) for index, name in enumerate(_BANDS)]
        run.write_images(scene.grid, list(zip(astuple(outputs), bands)), counted())
        feedback.note(inventory.summary)
        if outputs.inventory:
            write_csv(run.staging.path(outputs.inventory), [Holding._fields, *inventory.holdings])
        if outputs.report:
            run.write_report(_page(inventory, pictures, feedback.part(0.9, 1)), outputs.report)
    return inventory


def _keep_every(step: int, window: Window, images: np.ndarray, pictures: np.ndarray) -> None:
    part = images[:, -window.row % step :: step, -window.column % step :: step]
    top, left = -(-window.row // step), -(-window.column // step)
    pictures[:, top : top + part.shape[1], left : left + part.shape[2]] = part


def _page(inventory: Inventory, pictures: np.ndarray, feedback: Feedback) -> Page:
    scene, holdings = inventory.scene, inventory.holdings
    page = Page(f"Materials in {Path(scene.source.path).name}", inventory.summary)
    page.heading("Maps")
    page.figure(map_picture(colour_picture(scene, _PICTURE_SIDE, feedback)), "The scene.")
    captions = ("Minerals near 2.2 µm, plants, water and man-made surfaces", "The second material", "Iron minerals")
    for codes, caption in zip(pictures, captions):
        page.figure(map_picture(code_colours(codes, inventory.materials)), f"{caption}. Black is not named.")
    page.legend((each.material, material_colour(each.material)) for each in holdings)
    page.heading("Inventory")
    page.paragraph("A material of a few scattered pixels may be a mixture or noise. Search for it to check.")
    page.table(("Code", "Material", "Pixels", "Area (m²)", "As first", "As second", "As iron"), holdings)
    return page
