"""The Processing tools, one a file. Each file is named for its tool's id, and holds one subclass of Tool."""

from __future__ import annotations

from ...registry import listed_modules
from ..tool import Tool

_MODULES = listed_modules(
    __name__,
    "detect",
    "classical",
    "extract",
    "survey",
    "tofield",
    "summarize",
    "identify",
    "mapmaterials",
    "absorption",
    "endmembers",
    "unmix",
    "mnf",
    "decompose",
    "strategyone",
    "strategytwo",
    "srbbh",
    "rpca",
    "evaluate",
    "implant",
    "detectionlimit",
    "inspect",
    "repair",
    "importproduct",
    "toreflectance",
    "spectra",
    "meanpower",
    "demoscene",
)
TOOLS = [tool for module in _MODULES for tool in Tool.__subclasses__() if tool.__module__ == module.__name__]
