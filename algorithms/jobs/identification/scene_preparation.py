"""A scene made ready for naming."""

from __future__ import annotations

from dataclasses import replace

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.libraries.reference_library import ReferenceLibrary
from ...formats.scenes.binning import binned_if_fine
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.scene import Scene
from ...formats.text.units import Wavelengths
from ...numerics.identification.identifier import Identifier
from ..radiance.atmospheric_correction import gain_errors_of, in_reflectance
from ..repair.scene_repair import repaired
from ..run import Run


def open_for_naming(run: Run, request: SceneRequest, reference: ReferenceLibrary) -> tuple[Scene, Identifier]:
    run.staging.protect(reference.files)
    scene = binned_if_fine(run.open_scene(request), run.feedback)
    scene = run.using(fit_for_naming(repaired(scene, run, request.keeps_faults, denoise=True), run.feedback))
    return scene, identifier_of(scene, reference, run.feedback)


def fit_for_naming(scene: Scene, feedback: Feedback) -> Scene:
    """Return the scene in reflectance that is known well enough to tell a mineral's absorption from a gas's."""
    wavelengths_of(scene)
    scene = in_reflectance(scene, feedback)
    if doubt := scene.description.quantity.doubt:
        raise HyperSiftError(
            f"Absorptions cannot be told from the atmosphere's here: reflectance cannot be estimated well, "
            f"since {doubt}. Use toreflectance with ground of known spectra first."
        )
    return scene


def identifier_of(scene: Scene, reference: ReferenceLibrary, feedback: Feedback) -> Identifier:
    identifier = Identifier(replace(reference.on(wavelengths_of(scene)), gain_errors=gain_errors_of(scene)))
    identifier.report_limits(feedback)
    return identifier


def wavelengths_of(scene: Scene) -> Wavelengths:
    if scene.wavelengths is None:
        raise HyperSiftError(
            f"{scene.source.path} has no wavelengths, so its absorptions cannot be placed. Give them in WAVELENGTHS."
        )
    return scene.wavelengths
