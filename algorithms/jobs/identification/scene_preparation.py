"""A scene made ready for naming."""

from __future__ import annotations

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.libraries.reference_library import ReferenceLibrary
from ...formats.scenes.binning import binned_if_fine
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.scene import Scene
from ...formats.text.units import Wavelengths
from ...numerics.naming.namer import Namer
from ..radiance.atmospheric_correction import in_reflectance, with_gain_errors
from ..run import Run


def open_for_naming(run: Run, request: SceneRequest, reference: ReferenceLibrary) -> tuple[Scene, Namer]:
    run.staging.protect(reference.files)
    scene = run.using(fit_for_naming(binned_if_fine(run.open_scene(request), run.feedback), run.feedback))
    return scene, namer_of(scene, reference, run.feedback)


def fit_for_naming(scene: Scene, feedback: Feedback) -> Scene:
    """In reflectance that is known well enough to tell a mineral's absorption from a gas's."""
    wavelengths_of(scene)
    scene = in_reflectance(scene, feedback)
    if doubt := scene.description.quantity.doubt:
        raise HyperSiftError(
            f"Absorptions cannot be told from the atmosphere's here: reflectance cannot be estimated well, "
            f"since {doubt}. Use toreflectance with ground of known spectra first."
        )
    return scene


def namer_of(scene: Scene, reference: ReferenceLibrary, feedback: Feedback) -> Namer:
    namer = Namer(with_gain_errors(reference.on(wavelengths_of(scene)), scene))
    namer.report_limits(feedback)
    return namer


def wavelengths_of(scene: Scene) -> Wavelengths:
    if scene.wavelengths is None:
        raise HyperSiftError(
            f"{scene.source.path} has no wavelengths, so its absorptions cannot be placed. Give them in WAVELENGTHS."
        )
    return scene.wavelengths
