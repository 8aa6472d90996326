"""Who competes with the targets, on the bands of a scene."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from ...formats.libraries.band_matching import many_on_bands
from ...formats.libraries.library import search_key
from ...formats.libraries.material_names import is_mineral, material_of
from ...formats.libraries.reference_library import everyday_spectra, reference_on
from ...formats.libraries.spectrum import Spectrum
from ...formats.scenes.quantity import RADIANCE
from ...formats.scenes.scene import Scene
from ...numerics.detectors.method import Target
from ...numerics.naming.rivals import UNKNOWN, Rivals
from ..radiance.atmospheric_correction import with_gain_errors
from .dictionary import PICKED, Dictionary
from .query import Query


def with_rivals(dictionary: Dictionary, query: Query) -> list[Target]:
    """The targets, each with its place among the look-alikes, the library's other materials and the reference's."""
    scene, targets = dictionary.scene, dictionary.targets
    materials = {spectrum.name: _with_material(spectrum) for spectrum in query.spectra}
    own = [
        [
            materials.get(name) or Spectrum(name, None, row, material=PICKED)
            for name, row in zip(each.atom_names, each.atoms)
        ]
        for each in targets
    ]
    wanted = {_key(spectrum) for spectra in own for spectrum in spectra}
    rejected = [_with_material(spectrum) for spectrum in query.rejected if spectrum.name in dictionary.rejected_names]
    rejected = [replace(each, material=each.name) if _key(each) in wanted else each for each in rejected]
    others = [each for each in query.others.spectra if _fits(each, scene)]
    is_comparable = scene.wavelengths and query.materials and scene.description.quantity.kind != RADIANCE
    reference = [*query.reference.spectra] if is_comparable else []
    named = [*chain(*own), *rejected, *others, *reference]
    known = set(map(_key, named))
    # Whatever REFERENCE lacks, a scene may still hold plants, roofs and clays. They compete as "unknown".
    unlisted = [each for each in everyday_spectra() if _key(each) not in known] if reference else []
    values = [
        *(target.atoms for target in targets),
        _on(scene, [*rejected, *others]),
        _on(scene, [*reference, *unlisted]),
    ]
    centres = scene.wavelengths.centres if scene.wavelengths else 400 + 2100 * scene.bands / scene.source.bands.count
    competing = with_gain_errors(reference_on([*named, *unlisted], centres, np.vstack(values)), scene)
    places = {search_key(name): place for place, name in enumerate(competing.materials)}
    labels = [name if search_key(name) in known else UNKNOWN for name in competing.materials]
    owners = [list(dict.fromkeys(places[_key(spectrum)] for spectrum in spectra)) for spectra in own]
    users = {
        _key(spectrum) for spectrum in [*chain(*own), *rejected, *others, *(reference if query.reference.path else ())]
    }
    for target, mine in reversed(list(zip(targets, owners))):
        for place in mine:
            labels[place] = target.name
    is_given = np.array([key in users for key in places])
    general = set(map(_key, [*reference, *unlisted]))
    is_local = np.array([key not in general and not is_mineral(key) for key in places])
    picked = places.get(search_key(PICKED), -1)
    kind, _, doubt, _ = scene.description.quantity
    has_wavelengths = scene.wavelengths is not None
    rivals = Rivals(competing, labels, is_given, is_local, has_wavelengths, picked, kind == RADIANCE, bool(doubt))
    kin = [
        rivals.same_as(target.mean) if is_local[mine].all() else rivals.group_of(mine)
        for target, mine in zip(targets, owners)
    ]
    return [replace(target, rivals=rivals, owners=mine, kin=its) for target, mine, its in zip(targets, owners, kin)]


def _with_material(spectrum: Spectrum) -> Spectrum:
    return spectrum if spectrum.material else replace(spectrum, material=material_of(spectrum.name))


def _key(spectrum: Spectrum) -> str:
    return search_key(spectrum.material)


def _fits(spectrum: Spectrum, scene: Scene) -> bool:
    if scene.wavelengths is not None and spectrum.wavelengths is not None:
        return True
    return len(spectrum.reflectance) in (scene.source.bands.count, len(scene.bands))


def _on(scene: Scene, spectra: Sequence[Spectrum]) -> np.ndarray:
    if scene.wavelengths is None or any(spectrum.wavelengths is None for spectrum in spectra):
        return scene.resample(spectra)
    return many_on_bands(spectra, scene.wavelengths)
