"""Gives each target its identity among the materials that compete with it. It needs no GDAL."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...feedback import Feedback
from ...formats.libraries.band_matching import many_on_bands
from ...formats.libraries.library import search_key
from ...formats.libraries.material_names import is_mineral, material_of
from ...formats.libraries.reference_library import ReferenceLibrary, everyday_spectra, reference_on
from ...formats.libraries.spectrum import Spectrum
from ...formats.text.units import Wavelengths
from ...numerics.identification.groups import group_named, members_of, with_varieties
from ...numerics.identification.identifier import Identifier
from ...numerics.identification.ranges import CLAYS
from ...numerics.identification.reference import Reference
from ...numerics.target import Target
from ...numerics.verification.rivals import UNKNOWN, Claim, Kind, Rivals
from .identities import as_compared

_EQUAL_ANGLE = 0.004  # Radians. Spectra that are nearer are one measurement, resampled.
# A spectrum counts as a listed material with this fit, and within these angles of a mineral's sample or a cover's.
_SAME_FIT, _SAME_MINERAL, _SAME_COVER = 0.9, 0.3, 0.09
_PLAIN_COVERS = ("green vegetation", "water", "snow")  # Nothing else has their shape.
_MOST_CHOSEN = 100  # A library of no more materials was probably put together for this ground.


class Given(NamedTuple):
    """These are a user's spectra, and their `values` on the scene's bands."""

    spectra: Sequence[Spectrum]
    values: np.ndarray


class Catalogue:
    """A catalogue lists REFERENCE's materials, then those of the user's library, and then the look-alikes to reject.

    Only a mineral's name or equal numbers make two spectra of different sources one material. Any other title says
    nothing.
    """

    def __init__(
        self,
        bands: Wavelengths,
        reference: ReferenceLibrary | None,
        library: Given,
        rejected: Given,
        gain_errors: np.ndarray | None = None,
    ) -> None:
        """Without a `reference`, the scene cannot be compared with one, and `bands` may be only a spacing."""
        spectra = [*reference.spectra] if reference else []
        known = {_key(each) for each in spectra}
        # Whatever REFERENCE lacks, a scene may still hold plants, roofs and clays. They compete as "unknown".
        spectra += [each for each in everyday_spectra() if _key(each) not in known] if reference else []
        values = many_on_bands(spectra, bands) if spectra else np.zeros((0, len(bands.centres)))
        self._spectra = spectra
        self._general = replace(reference_on(spectra, bands.centres, values), gain_errors=gain_errors)
        self._identifier = Identifier(self._general) if spectra else None
        self._minerals = {
            search_key(name): index for index, name in enumerate(self._general.materials) if is_mineral(name)
        }
        self._materials, self._of_library = [*self._general.materials], dict[str, int]()
        labels = [name if search_key(name) in known else UNKNOWN for name in self._materials]
        equals = self._equals(library.values)
        owners = [self._place(spectrum, equal) for spectrum, equal in zip(library.spectra, equals)]
        self._first_rejected = len(self._materials)
        self._materials += [spectrum.name for spectrum in rejected.spectra]
        look_alikes = range(self._first_rejected, len(self._materials))
        whole = self._general.extended(
            np.vstack([library.values[equals < 0], rejected.values]),
            [*np.array(owners, int)[equals < 0], *look_alikes],
            self._materials[len(labels) :],
        )
        labels += self._materials[len(labels) :]
        for owner in owners:
            labels[owner] = self._materials[owner]
        sources = [owners, range(len(known)) if reference and reference.path else []]
        chosen = [each for source in sources if len(set(source)) <= _MOST_CHOSEN for each in source]
        kinds = _kinds(whole, [*chosen, *look_alikes], len(self._general.materials))
        self.rivals = Rivals(whole, labels, kinds, self._identifier)

    def claim(self, target: Target, spectra: Sequence[Spectrum], feedback: Feedback) -> Claim:
        """Return the claim of a target that has those spectra as they were measured. Picked pixels have none."""
        titles, members = [spectrum.material for spectrum in spectra], members_of(group_named(target.name))
        if titles and members.issuperset(map(search_key, titles)):  # A group's other members are no rivals either.
            titles += members
        same = self._named([material_of(target.name), *titles])
        owners = self.rivals.reference.owners
        is_equal = (_angles(target.atoms, self.rivals.reference.values) < _EQUAL_ANGLE).any(axis=0)
        same |= set(owners[is_equal & (owners < self._first_rejected)].tolist())
        is_own = not any(each < len(self._general.materials) for each in same)
        if is_own and spectra and self._identifier and (alike := self._alike(self._identifier, target, spectra)) >= 0:
            name = self._materials[alike].lower()
            feedback.note(f'"{target.name}" has the spectrum of {name}, and is counted as the same material.')
            same.add(alike)
        same |= self._named([self._materials[each] for each in same])
        keys = {search_key(spectrum.material) for spectrum in spectra}
        same |= {index for key, index in self._of_library.items() if key in keys}
        return Claim(target, self.rivals, sorted(same), is_own, is_picked=not spectra)

    def _named(self, titles: Sequence[str]) -> set[int]:
        """Return the listed materials that have the name of a mineral among the titles, or are its varieties."""
        minerals = with_varieties(filter(is_mineral, titles))
        return {index for index, name in enumerate(self._materials[: self._first_rejected]) if name.lower() in minerals}

    def _place(self, spectrum: Spectrum, equal: int) -> int:
        """Return the position of the material of a library's spectrum, listing it if it is new."""
        if equal >= 0:
            return int(equal)
        if (key := _key(spectrum)) in self._minerals:
            return self._minerals[key]
        if key not in self._of_library:
            self._of_library[key] = len(self._materials)
            self._materials.append(spectrum.material or spectrum.name)
        return self._of_library[key]

    def _equals(self, values: np.ndarray) -> np.ndarray:
        """Return, for each row, the material of REFERENCE that has it as a sample, or -1."""
        angles = _angles(values, self._general.values)
        owners = np.append(self._general.owners, -1)
        return owners[np.column_stack([angles, np.full(len(values), _EQUAL_ANGLE)]).argmin(axis=1)]

    def _alike(self, identifier: Identifier, target: Target, spectra: Sequence[Spectrum]) -> int:
        """Return the material that a spectrum under a title of its own, such as "Site 12", is a sample of, or -1."""
        values = target.mean
        if CLAYS not in identifier.fitters:  # Green cloth is a plant to a drone's camera, so its own range decides.
            if spectra[0].wavelengths is None:
                return -1
            bands, values = as_compared(spectra[0])
            if bands.centres.max(initial=0) < CLAYS.stop:
                return -1
            identifier = Identifier(reference_on(self._spectra, bands.centres, many_on_bands(self._spectra, bands)))
        reference, names = identifier.reference, identifier.name(values[None])
        sample = names.first[0] if names.first[0] >= 0 else names.iron[0]
        if sample < 0 or names.fit[0] < _SAME_FIT:
            return -1
        material = int(reference.owners[sample])
        angle = _angles(values[None], reference.values[reference.samples_of([material])]).min()
        is_plain = reference.materials[material].lower() in _PLAIN_COVERS and angle < _SAME_COVER
        return material if (is_plain if reference.is_cover[material] else angle < _SAME_MINERAL) else -1


def _key(spectrum: Spectrum) -> str:
    return search_key(spectrum.material or material_of(spectrum.name))


def _angles(rows: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return the angle of each row with each sample, over the bands that both have. It is infinite if those are few."""
    has_row, has_sample = (np.isfinite(each).astype(float) for each in (rows, samples))
    rows, samples = np.nan_to_num(rows), np.nan_to_num(samples)
    cosines = rows @ samples.T / np.sqrt((rows**2 @ has_sample.T) * (has_row @ samples.T**2) + 1e-30)
    return np.where(has_row @ has_sample.T > 0.8 * rows.shape[1], np.arccos(np.clip(cosines, -1, 1)), np.inf)


def _kinds(reference: Reference, chosen: Sequence[int], listed: int) -> np.ndarray:
    """Return each material's `Kind`. Those that the user has chosen are common, or their own if not `listed`."""
    kinds = np.zeros(len(reference.materials), int)
    kinds[reference.owners] = reference.rarity
    is_ground = reference.is_cover & (kinds == 0)
    kinds[reference.is_cover] = Kind.MAN_MADE
    kinds[list(chosen)] = [Kind.COMMON if each < listed else Kind.OWN for each in chosen]
    is_water = np.array([name.lower() == "water" for name in reference.materials], bool)
    return np.where(is_ground, np.where(is_water, Kind.GROUND, Kind.LAND), kinds)
