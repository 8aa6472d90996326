"""The broad kind of a library's entry, by which a list of materials is filtered."""

from __future__ import annotations

import re

from .material_names import is_mineral
from .spectrum import Entry

MINERALS, OTHERS = "Minerals", "Others"
_WORDS = {
    "Man-made": r"man.?made|artificial|imperv|roof|road|asphalt|concrete|brick|paint|plastic|fabric",
    MINERALS: r"mineral",
    "Rocks and soils": r"rocks?\b|soil|sand\b",
    "Plants": r"plant|veget|trees?\b|grass|leaf|shrub|crop",
    "Water and snow": r"water|snow|ice\b|liquid",
}
KINDS = (*sorted(_WORDS), OTHERS)


def kind_of(entry: Entry) -> str:
    """Return the kind that the library's own words give, else the one that the material's name suggests."""
    by_name = MINERALS if is_mineral(entry.material) else _kind_in(entry.material)
    return _kind_in(entry.category) or by_name or OTHERS


def _kind_in(text: str) -> str:
    return next((kind for kind, words in _WORDS.items() if re.search(rf"(?<![a-z])({words})", text.lower())), "")
