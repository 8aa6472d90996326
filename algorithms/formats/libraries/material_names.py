"""What a spectrum's name says of its material."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import takewhile

# Minerals and rocks whose names do not end in -ite.
_MINERAL = re.compile(
    r"(?!white$|composite$|opposite$|suite$)[a-z-]{2,}ite|[a-z]+(clase|chlore|stone|pyroxene|amphibole|sthene|phane)"
    r"|adularia|almandine|amphibole|analcime|antigorite|basalt|beryl|chalcedony|chert|chrysocolla|chrysotile|cinnabar"
    r"|corundum|diaspore|diopside|epidote|feldspar|gabbro|galena|garnet|gneiss|gypsum|hornblende|hornfels|ice|kaolin"
    r"|marble|mica|microcline|nepheline|niter|olivine|opal|pyrope|pyroxene|quartz|rutile|sanidine|schist|serpentine"
    r"|shale|silica|skarn|spessartine|spinel|spodumene|sulfur|sulphur|talc|topaz|tourmaline|tuff|xenotime|zircon"
    r"|grossular|psilomelane|sphene"
)
_SUBSTANCE = re.compile(r"asphalt|bitumen|brick|concrete|grass|plywood|sand|seawater|snow|soil|water")
_MIXED = re.compile(
    r"[a-z\d.%]\s?\+\s?[a-z\d.]|[a-z]{4}\d?\.\d|mix|\bon\b|\bwith\b|\band\b|coat(ed|d)|film|intimate|[a-z]{4}/[a-z]{4}"
)
_SPECIMEN = re.compile(r"[A-Z]{2,}[A-Za-z]*-?\d.*")
_NOT_A_MATERIAL = re.compile(
    r"sample|spectrum|spectra|site|plot|scan|point|target|class|unknown|specimen|core|hole|rock"
)
_SHORTENED = ("dolo", "horn", "jaro", "kaol", "mont", "musc", "qtzi", "qtz", "serp", "smec", "trem")
_PIXEL_OF_CLASS = re.compile(r"(.+) at row \d+, column \d+")
_CLASS_TITLE = re.compile(r"(material|mineral|class|species|level)[ _]?(name|type|\d)?", re.I)


def material_of(name: str) -> str:
    """Return the material that a spectrum's name stands for.

    That is the mineral or substance with which it begins, else what precedes a specimen's code, else the whole name.
    A pixel that was saved from a named class is of that class.
    """
    if picked := _PIXEL_OF_CLASS.fullmatch(name):
        return picked[1]
    if len(name) > 60 and len(quoted := re.findall(r"(?<!\w)'([^']{3,40})'(?!\w)", name)) == 1:
        return str(quoted[0])  # A sentence about the one thing that it quotes.
    words = name.replace("_", " ").split()
    head = list(takewhile(lambda word: not re.search(r"[\d(]", word), words))
    if not head or _MIXED.search(" ".join(words).lower()):
        return name
    first, *others = (word.lower().strip(",") for word in head)
    if not is_mineral(first) and is_mineral(first.partition("-")[0]):  # As in Muscovite-medlowAl.
        first, *rest = first.split("-")
        others += rest
    is_known = is_mineral(first) or _SUBSTANCE.fullmatch(first)
    # A second mineral, even shortened, makes a mixture or a rock. After a specimen's code it only describes the first.
    has_second = any(is_mineral(word) or word[:4] in _SHORTENED for word in others) or _is_pair(first)
    if is_known and not has_second:
        return first.capitalize()
    is_coded = len(words) > len(head) and _SPECIMEN.fullmatch(words[len(head)])
    return " ".join(head) if is_coded and not _NOT_A_MATERIAL.fullmatch(first) else name


def is_mineral(word: str) -> bool:
    return _MINERAL.fullmatch(word.lower()) is not None


def class_among(fields: Mapping[str, str]) -> str:
    """Return the value of a library's own class field. Of several, the last is taken, which is the finest."""
    classes = [value for title, value in fields.items() if value and _CLASS_TITLE.fullmatch(title.strip())]
    named = [value for title, value in fields.items() if value and title.lower() in ("material", "mineral")]
    return next(iter(named or classes[::-1]), "")


def _is_pair(word: str) -> bool:
    first, hyphen, _ = word.partition("-")
    return bool(hyphen) and is_mineral(first)
