"""One material's detections as one line, in a geologist's words."""

from __future__ import annotations

import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...formats.libraries.material_names import is_mineral
from ...numerics.identification.reference import RARE, rarity_of
from ...numerics.verification.probability import CONFIRMED, POSSIBLE, REJECTED
from ...numerics.verification.rivals import BACKGROUND, UNKNOWN
from .detections import Detection

SHARES = {0.9: "nine tenths", 0.8: "four fifths", 2 / 3: "two thirds", 0.5: "half"}
_MOST_RIVALS_NAMED = 2


@dataclass(frozen=True)
class Absence:
    """This says how far a material is ruled out where none is confirmed.

    Attributes
    ----------
    fill, share : It would have been confirmed from this fill, on this share of the scene. NaN makes no claim.
    is_blind_in_shadow : Whether even a whole pixel would have been missed on the darkest ground.
    doubt : Why it cannot be ruled out, as a clause.
    """

    fill: float = math.nan
    share: float = 0
    is_blind_in_shadow: bool = False
    doubt: str = ""


class Amount(NamedTuple):
    """This is the ground that a material covers, with its standard error. An area is NaN where there is no CRS."""

    pixels: float
    pixels_error: float
    area_m2: float
    area_error_m2: float

    @staticmethod
    def of(detections: Sequence[Detection]) -> Amount:
        """Return their sum. The errors add up too, since all share those of the library's spectrum."""
        names = ("target_pixels", "target_pixels_error", "target_area_m2", "target_area_error_m2")
        return Amount(*(math.fsum(getattr(each, name) for each in detections) for name in names))

    def __str__(self) -> str:
        """Return it to the digits that its error allows, or nothing if it is not known."""
        units = [(1e6, "km²"), (1e4, "ha"), (1, "m²")]
        size, unit = next((each for each in units if self.area_m2 >= each[0]), units[-1])
        value, error = self.area_m2 / size, self.area_error_m2 / size
        if math.isnan(value):
            value, error, unit = self.pixels, self.pixels_error, "pixels"
        if not error > 0:
            return ""
        digits = -math.floor(math.log10(error / 2))
        return " ± ".join(f"{round(each, digits):,.{max(digits, 0)}f}" for each in (value, error)) + f" {unit}"


def verdict_of(target: str, detections: Sequence[Detection], cover: float, absence: Absence, pixels: int) -> str:
    """Return the line. `cover` is the share of the scene's `pixels` on which a widespread material is confirmed."""
    confirmed, possible, rejected = (
        [each for each in detections if each.status == status] for status in (CONFIRMED, POSSIBLE, REJECTED)
    )
    name, amount = in_prose(target), Amount.of(confirmed)
    if cover:
        patches = counted(len(confirmed), "patch", "patches")
        covers = f"; it covers about {amount.pixels / pixels:.0%} ({amount})" if str(amount) else ""
        present = f"present on about {cover:.0%} of the scene, in {patches}"
        return f"{name[:1].upper()}{name[1:]} is widespread: {present}{covers}."
    parts = [f"{f'{len(confirmed):,}' if confirmed else 'No'} {name} confirmed"]
    parts[0] += f", covering {amount}" if str(amount) else ""
    if twins := [each for each in possible if each.family]:
        family, others = twins[0].family, _rivals(twins, target, "and")
        article = "an" if family[0] in "aeiou" else "a"
        parts.append(f"{article} {family} at {counted(len(twins), 'place')}, where {name} looks like {others}")
    if doubtful := [each for each in possible if not each.family]:
        alike = _rivals(doubtful, target, "or")
        parts.append(f"{len(doubtful):,} possible, {f'hard to tell from {alike}' if alike else 'too faint to tell'}")
    if named := [each for each in rejected if each.best_match not in (BACKGROUND, UNKNOWN)]:
        parts.append(f"{counted(len(named), 'look-alike')} better explained by {_rivals(named, target, 'or')}")
    return f"{'; '.join(parts if confirmed else [*parts, *_ruled_out(absence)])}."


def in_prose(material: str) -> str:
    """Return a material's name for a sentence. A mineral's or a cover's has no capital, and a very long one is cut."""
    is_common_noun = is_mineral(material) or rarity_of(material) < RARE
    return material.lower() if is_common_noun else textwrap.shorten(material, 48, placeholder="…")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or f'{noun}s'}"


def _ruled_out(absence: Absence) -> list[str]:
    if absence.doubt:
        return [f"not ruled out, since {absence.doubt}"]
    if math.isnan(absence.fill):
        return []
    percent = math.ceil(100 * absence.fill) if absence.fill > 0.01 else math.ceil(1000 * absence.fill) / 10
    clauses = [f"ruled out above {percent:g}% of a pixel on {SHARES[absence.share]} of the scene"]
    return [*clauses, "blind on the darkest ground"] if absence.is_blind_in_shadow else clauses


def _rivals(detections: Sequence[Detection], target: str, conjunction: str) -> str:
    """Return the commonest of the detections' closest rivals, other than the background."""
    rivals = (each.runner_up if each.best_match == target else each.best_match for each in detections)
    commonest = Counter(name for name in rivals if name not in ("", BACKGROUND)).most_common(_MOST_RIVALS_NAMED)
    names = ("an unknown material" if name == UNKNOWN else in_prose(name) for name, _ in commonest)
    return f" {conjunction} ".join(names)
