"""A scene made ready for naming."""

from __future__ import annotations

from ...errors import HyperSiftError
from ...formats.libraries.reference import ReferenceLibrary
from ...formats.scenes.binning import binned_if_fine
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.scene import Scene
from ...formats.text.units import Wavelengths
from ...numerics.naming.namer import Namer
from ..run import Run


def open_for_naming(run: Run, request: SceneRequest, reference: ReferenceLibrary) -> tuple[Scene, Namer]:
    run.staging.protect(reference.files)
    scene = run.using(binned_if_fine(run.open_scene(request), run.feedback))
    namer = Namer(reference.on(wavelengths_of(scene)))
    namer.report_limits(run.feedback)
    return scene, namer


def wavelengths_of(scene: Scene) -> Wavelengths:
    if scene.wavelengths is None:
        raise HyperSiftError(
            f"{scene.source.path} has no wavelengths, so its absorptions cannot be placed. Give them in WAVELENGTHS."
        )
    return scene.wavelengths
