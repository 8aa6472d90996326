"""The tools' reference, made from their own definitions: a page for the Help button, and rows for the docs."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterDefinition, QgsProcessingUtils

from ..reports.page import Page
from ..version import ROOT, VERSION

TITLES = ("Name", "Kind", "Default", "Meaning")
_KINDS = {"source": "features", "multilayer": "rasters", "string": "text", "enum": "choice"}


def manual_url(tool: Any) -> str:
    """Return the URL of the tool's help page, which is written to a temporary folder on first use."""
    path = Path(QgsProcessingUtils.tempFolder(), f"hypersift-{VERSION}-{tool.ID}.html")
    if not path.exists():
        lead, *paragraphs = tool.help_paragraphs
        page = Page(f"{tool.displayName()} (hypersift:{tool.ID})", lead)
        for paragraph in paragraphs:
            page.paragraph(paragraph)
        page.heading("Parameters and outputs")
        page.table(TITLES, reference_rows(tool))
        page.paragraph(f"The manual, with a tutorial, the formats and the method, is in {ROOT / 'docs'}.")
        page.write(str(path))
    return path.absolute().as_uri()


def reference_rows(tool: Any) -> Iterator[tuple[str, str, str, str]]:
    """Yield the name, kind, default and meaning of each of the tool's parameters and returned values."""
    for parameter in tool.parameterDefinitions():
        default, meaning = parameter.defaultValue(), parameter.help()
        if parameter.type() == "enum":
            meaning += " " + "; ".join(f"{index} {option}" for index, option in enumerate(parameter.options())) + "."
        required = default is None and not parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
        kind = _KINDS.get(parameter.type(), parameter.type().replace("Destination", " output"))
        yield parameter.name(), kind, "required" if required else "" if default is None else f"{default:g}", meaning
    for output in tool.outputDefinitions():
        if not tool.parameterDefinition(output.name()):
            yield output.name(), "returned", "", f"{output.description()}."
