"""XML through GDAL's parser, the only one that the plugin repository's scan allows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .gdal_access import as_text, gdal, gdal_errors, or_raise


@dataclass(frozen=True)
class Element:
    """An element wraps GDAL's node, which is [kind, name or text, *children]."""

    node: list[Any]

    @staticmethod
    def parse(text: str, problem: str) -> Element:
        with gdal_errors(problem):
            return Element(or_raise(gdal.ParseXMLString(text)))

    @property
    def text(self) -> str:
        return next((as_text(child[1]) for child in self.node[2:] if child[0] == gdal.CXT_Text), "")

    def all(self, *names: str) -> list[Element]:
        """Return the outermost elements and attributes of any of these names, at any depth."""
        if self.node[0] != gdal.CXT_Text and as_text(self.node[1]).lower() in map(str.lower, names):
            return [self]
        return [found for child in self.node[2:] for found in Element(child).all(*names)]

    def text_of(self, *names: str) -> str:
        """Return the text of the first element that `all` finds, or an empty one."""
        return next((found.text for found in self.all(*names)), "")
