"""Files beside a raster that describe it, one kind a module.

Each has `candidates(image)`, the files of its kind that may be there, and `read(path, source)`, which gives what one
says if it provably belongs to the source, and else None.
"""

from __future__ import annotations

from pathlib import Path

from ....registry import listed_modules
from ..source import Source

KINDS = listed_modules(
    __name__,
    "product_xml",
    "product_flags",
    "emit_mask",
    "header",
    "aviris_gain",
    "stac",
    "aux_xml",
    "envi_geolocation",
)


def add_side_files(source: Source) -> Source:
    """Read the source's side files into it, and return it.

    They count among its files even if they are not used, so that no output replaces them.
    """
    found = [(kind, path) for kind in KINDS for path in kind.candidates(Path(source.path)) if path.is_file()]
    source.side_files = [*filter(None, (kind.read(path, source) for kind, path in found)), *source.side_files]
    source.files = list(dict.fromkeys([*source.files, *(str(path) for _, path in found)]))
    return source
