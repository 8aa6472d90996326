"""All that competes to explain a detection."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .namer import Namer
from .reference import Reference

UNKNOWN = "unknown"
_GROUPS = {
    "actinolite": "nephrite smaragdite uralite",
    "amphibole": "actinolite anthophyllite cummingtonite glaucophane hornblende richterite riebeckite tremolite",
    "alunite": "natroalunite ammonioalunite",
    "chlorite": "clinochlore chamosite thuringite prochlorite",
    "jarosite": "natrojarosite ammoniojarosite",
    "kaolin": "kaolinite dickite halloysite nacrite",
    "olivine": "forsterite fayalite",
    "pyroxene": "augite bronzite diopside enstatite hedenbergite hypersthene jadeite pigeonite",
    "serpentine": "antigorite chrysotile lizardite",
    "smectite": "montmorillonite beidellite nontronite saponite",
    "tremolite": "nephrite",
}
_SAME_ANGLE, _SAME_FIT = 0.07, 0.9  # Of the whole spectrum, in radians; and of its absorptions.


@dataclass(frozen=True, eq=False)
class Rivals:
    """`labels` are what each material of `reference` is called in a result, and `is_given` says which of them are
    the user's own: targets, look-alikes, the rest of their library and their own reference.
    `is_local` are those that are no mineral, and that the reference library lacks.

    Without wavelengths, the reference's are only a spacing of the bands. `picked` is the material of picked pixels.
    `is_rough` is for reflectance from an estimate that cannot be trusted.
    """

    reference: Reference
    labels: Sequence[str]
    is_given: np.ndarray
    is_local: np.ndarray
    has_wavelengths: bool
    picked: int = -1
    is_radiance: bool = False
    is_rough: bool = False

    @cached_property
    def namer(self) -> Namer | None:
        return Namer(self.reference) if self.has_wavelengths and not (self.is_radiance or self.is_rough) else None

    @property
    def limits(self) -> str:
        """What could not be checked."""
        if self.is_rough:
            return "The scene's reflectance is only roughly known, so nothing can be confirmed."
        if not self.has_wavelengths:
            cause = "The scene has no wavelengths"
        elif self.picked >= 0 and self.is_given.all():
            cause = "The target is picked pixels"
        elif self.is_radiance:
            cause = "The target is in radiance"
        else:
            return ""
        others = ", the other spectra given" if len(set(self.labels)) > 1 else ""
        return (
            f"{cause}, so detections were checked against the background{others} and an unknown material, but not "
            "against the reference library: confirmed means like the target, and does not say what that is."
        )

    def group_of(self, own: Sequence[int]) -> list[int]:
        """A group's name is no rival of its members' names, nor they of it. The same holds for varieties."""
        keys = [material.lower() for material in self.reference.materials]
        mine = {keys[place] for place in own}
        kin = {group for group, members in _GROUPS.items() if mine & set(members.split())}
        kin |= {member for group in mine for member in _GROUPS.get(group, "").split()}
        return [place for place, key in enumerate(keys) if key in kin - mine]

    def same_as(self, spectrum: np.ndarray) -> list[int]:
        """The reference's materials that a spectrum under a name of its own, such as "Site 12", is a sample of."""
        reference = self.reference
        if self.namer is None or self.is_given.all():
            return []
        every = np.ones(len(spectrum), bool)
        samples, values = reference.filled(every, every)
        cosines = values @ spectrum / (np.linalg.norm(values, axis=1) * np.linalg.norm(spectrum) + 1e-12)
        alike = [*samples[cosines > np.cos(_SAME_ANGLE)]]
        for span in self.namer.fitters:
            alike += [sample for sample, fit in self.namer.ranked(spectrum, span).items() if fit > _SAME_FIT]
        return [owner for owner in np.unique(reference.owners[alike]).tolist() if not self.is_given[owner]]
