"""Which minerals are varieties of which, which look alike as a family, and which a geologist's word takes."""

from __future__ import annotations

from collections.abc import Iterable

# A variety is its mineral, so neither name is a rival of the other.
_VARIETIES = {
    "actinolite": "nephrite smaragdite uralite",
    "alunite": "natroalunite ammonioalunite",
    "amphibole": "actinolite anthophyllite cummingtonite glaucophane hornblende richterite riebeckite tremolite",
    "chlorite": "clinochlore chamosite thuringite prochlorite",
    "jarosite": "natrojarosite ammoniojarosite",
    "kaolin": "kaolinite dickite halloysite nacrite",
    "olivine": "forsterite fayalite",
    "pyroxene": "augite bronzite diopside enstatite hedenbergite hypersthene jadeite pigeonite",
    "serpentine": "antigorite chrysotile lizardite",
    "smectite": "montmorillonite beidellite nontronite saponite",
    "tremolite": "nephrite",
}
# These come with the varieties of each member.
_FAMILIES = {
    "amphibole": "amphibole",
    "carbonate": "calcite dolomite magnesite siderite aragonite ankerite rhodochrosite strontianite witherite",
    "dark mica": "biotite phlogopite annite",
    "epidote": "epidote clinozoisite zoisite",
    "iron oxide": "hematite goethite limonite lepidocrocite maghemite ferrihydrite",
    "kaolin": "kaolin",
    "pyroxene": "pyroxene",
    "serpentine": "serpentine",
    "silica": "opal chalcedony chert",
    "smectite": "smectite hectorite sauconite",
    "sulfate": "gypsum bassanite alunite jarosite",
    "white mica": "muscovite illite paragonite phengite sericite lepidolite",
}
# These are the words that TARGETS takes. They too come with the varieties of each member.
GROUPS = {
    **_FAMILIES,
    "clay": "kaolin smectite hectorite sauconite illite vermiculite palygorskite sepiolite",
    "sericite": "muscovite illite paragonite phengite sericite",
}


def with_varieties(minerals: Iterable[str]) -> set[str]:
    """Return the names, in lower case, with those of their varieties."""
    names = {name.lower() for name in minerals}
    return names | _varieties(names)


def broader_than(minerals: Iterable[str]) -> set[str]:
    """Return the names of what the minerals are varieties of."""
    names = {name.lower() for name in minerals}
    return {mineral for mineral, varieties in _VARIETIES.items() if names & set(varieties.split())}


def family_of(mineral: str) -> str:
    """Return the name of the mineral's family, or nothing if it has none."""
    return next((family for family in _FAMILIES if mineral.lower() in members_of(family)), "")


def members_of(family: str) -> set[str]:
    """Return the minerals of a family or of another group, in lower case."""
    members = set(GROUPS.get(family, "").split())
    return members | _varieties(members) | _varieties(_varieties(members))


def group_named(term: str) -> str:
    """Return the group that a term such as "Clays", "sulphate" or "amphibole group" names, or nothing."""
    word = " ".join(term.lower().replace("sulph", "sulf").replace("_", " ").split())
    word = word.removesuffix(" group").removesuffix(" minerals").removesuffix("s")
    return word if word in GROUPS else ""


def _varieties(minerals: set[str]) -> set[str]:
    return {variety for mineral in minerals for variety in _VARIETIES.get(mineral, "").split()}
