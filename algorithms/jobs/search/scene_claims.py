"""The claims of a search, against all that competes on its scene's bands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...feedback import Feedback
from ...formats.libraries.band_matching import many_on_bands
from ...formats.libraries.material_names import material_of
from ...formats.libraries.spectrum import Spectrum
from ...formats.scenes.quantity import RADIANCE
from ...formats.scenes.scene import Scene
from ...formats.text.units import Wavelengths
from ...numerics.verification.rivals import Claim
from ..identification.claims import Catalogue, Given
from ..radiance.atmospheric_correction import gain_errors_of
from .dictionary import Dictionary
from .query import Query


def claims_of(dictionary: Dictionary, query: Query, feedback: Feedback) -> list[Claim]:
    """Return a claim for each target. The rivals are the same whichever of the library's materials are asked for."""
    scene, doubt = dictionary.scene, dictionary.scene.description.quantity.doubt
    library = [each for each in query.library_spectra if _fits(each, scene)]
    cause = _why_incomparable(scene, query)
    bands = scene.wavelengths or Wavelengths(400 + 2100 * scene.bands / scene.source.bands.count)
    wanted = {each.material for each in query.spectra}
    titles = [name if material_of(name) in wanted else material_of(name) for name in dictionary.rejected_names]
    rejected = dictionary.targets[0].rejected
    catalogue = Catalogue(
        bands,
        None if cause else query.reference,
        Given(library, _on_bands(scene, library)),
        Given([Spectrum(title, None, row) for title, row in zip(titles, rejected)], rejected),
        gain_errors_of(scene),
    )
    limits = (
        f"{cause}, so a detection is only confirmed to be like the target, and was not checked against the reference "
        "library."
    )
    catalogue.rivals = replace(
        catalogue.rivals,
        identifier=None if doubt else catalogue.rivals.identifier,
        is_reflectance=not cause,
        is_rough=bool(doubt),
        limits="The scene's reflectance is only roughly known, so nothing can be confirmed."
        if doubt
        else limits * bool(cause),
    )
    return [catalogue.claim(*pair, feedback) for pair in zip(dictionary.targets, dictionary.measured)]


def _why_incomparable(scene: Scene, query: Query) -> str:
    """Return why the reference library cannot compete, or nothing."""
    if scene.wavelengths is None:
        return "The scene has no wavelengths"
    if not query.materials:
        return "The target is picked pixels"
    return "The target is in radiance" if scene.description.quantity.kind == RADIANCE else ""


def _fits(spectrum: Spectrum, scene: Scene) -> bool:
    if scene.wavelengths is not None and spectrum.wavelengths is not None:
        return True
    return len(spectrum.reflectance) in (scene.source.bands.count, len(scene.bands))


def _on_bands(scene: Scene, spectra: Sequence[Spectrum]) -> np.ndarray:
    if not spectra or scene.wavelengths is None or any(spectrum.wavelengths is None for spectrum in spectra):
        return scene.resample(spectra)
    return many_on_bands(spectra, scene.wavelengths)
