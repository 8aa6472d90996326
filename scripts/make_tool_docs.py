"""Make docs/tools.md from the tools' own definitions."""

from __future__ import annotations

from collections import Counter

from checkout import ROOT
from headless import start_qgis

PAGE = ROOT / "docs" / "tools.md"
_INTRODUCTION = """# Tools

`make docs` writes this page from the tools' definitions. A tool's id is `hypersift:` and its name here. Of a tool's
optional outputs, only those asked for are computed. Rasters are GeoTIFF on the input's grid, and record the version,
inputs and settings in their `HYPERSIFT_*` metadata, as do GeoPackages, GeoJSON and reports.
"""
_SHARED_BY = 5  # A parameter that this many tools have is explained once.


def tools_page() -> str:
    start_qgis()
    from hypersift.algorithms.toolbox.manual import TITLES, reference_rows
    from hypersift.algorithms.toolbox.tools import TOOLS

    def table(rows: list[tuple[str, ...]]) -> str:
        return "".join(f"| {' | '.join(row)} |\n" for row in [TITLES, ("---",) * len(TITLES), *rows])

    tools = [tool().create() for tool in TOOLS]
    counts = Counter(row for tool in tools for row in reference_rows(tool))
    shared = [row for row, count in counts.items() if count >= _SHARED_BY]
    parts = [_INTRODUCTION, "## Shared parameters\n", table([*shared])]
    for tool in tools:
        rows = list(reference_rows(tool))
        parts += [
            f"## {tool.ID}: {tool.TITLE}\n",
            *(f"{text.replace('*', chr(92) + '*')}\n" for text in tool.help_paragraphs),
        ]
        if names := [row[0] for row in rows if row in shared]:
            parts.append(f"Shared parameters: {', '.join(names)}.\n")
        parts.append(table([row for row in rows if row not in shared]))
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(tools_page(), encoding="utf-8")
