"""What is claimed of a detection, and all that competes with that claim."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ..identification.groups import broader_than, family_of, members_of
from ..identification.identifier import Identifier
from ..identification.reference import Reference
from ..target import Target

UNKNOWN, BACKGROUND, SHADE = "unknown", "background", "shade"


class Kind(IntEnum):
    """Each kind of material has its own prior. The first three are minerals by their rarity."""

    COMMON = 0
    FAMILIAR = 1
    RARE = 2
    MAN_MADE = 3
    GROUND = 4  # Water, and the scene's own covers.
    RARE_TWIN = 5  # A rare mineral of the target's own family.
    OWN = 6  # A user's own spectrum, of nothing that the reference lists.
    LAND = 7  # Soil, plants and shade, which any pixel may hold more of than its neighbours.


@dataclass(frozen=True, eq=False)
class Rivals:
    """These are the materials that may explain a detection in one scene, whichever targets are asked for.

    Attributes
    ----------
    reference : All of them, on the scene's bands. Without wavelengths, its own are only a spacing of the bands.
    labels, kinds : What each material is called in a result, and its `Kind`.
    identifier : That of the leading materials, which are REFERENCE's, where the scene's pixels can be named.
    is_reflectance : Whether the scene is, so that a library's brightness means something in it.
    is_rough : Whether that reflectance comes from an estimate that cannot be trusted.
    limits : A sentence on what could not be checked.
    """

    reference: Reference
    labels: Sequence[str]
    kinds: np.ndarray
    identifier: Identifier | None = None
    is_reflectance: bool = True
    is_rough: bool = False
    limits: str = ""


@dataclass(frozen=True, eq=False)
class Claim:
    """A claim is that a place holds the target, and none of its rivals.

    Attributes
    ----------
    same : The positions of the rivals' materials that are the target itself, and so speak for it.
    is_own : Whether the target is a user's own spectrum, which was probably measured for this ground.
    is_picked : Whether it is pixels of the scene.
    """

    target: Target
    rivals: Rivals
    same: Sequence[int] = ()
    is_own: bool = True
    is_picked: bool = False

    @cached_property
    def family(self) -> str:
        """Return the family of near twins that the target belongs to, or nothing."""
        families = {family_of(self.rivals.reference.materials[each]) for each in self.same} - {""}
        return families.pop() if len(families) == 1 else ""

    @cached_property
    def broader(self) -> list[int]:
        """Return the positions of the groups that it belongs to. A sample of "amphibole" speaks for no side."""
        materials = self.rivals.reference.materials
        groups = broader_than(materials[each] for each in self.same)
        return [index for index, name in enumerate(materials) if name.lower() in groups and index not in self.same]

    @cached_property
    def twins(self) -> list[int]:
        """Return the positions of the other members of its family."""
        members, materials = members_of(self.family), self.rivals.reference.materials
        return [index for index, name in enumerate(materials) if name.lower() in members and index not in self.same]

    @property
    def kind(self) -> Kind:
        """Return the kind whose prior the target has. Cover that is asked for counts as common."""
        kinds = [Kind(self.rivals.kinds[each]) for each in self.same]
        return Kind.OWN if self.is_own else min(Kind.COMMON if kind >= Kind.MAN_MADE else kind for kind in kinds)
