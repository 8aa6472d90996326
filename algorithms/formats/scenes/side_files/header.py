"""An ENVI header beside a GeoTIFF or another raster that has a layout of its own."""

from __future__ import annotations

from pathlib import Path

from ...text.envi_header import EnviHeader, header_beside, images_described
from ..band_metadata import table_of_header
from ..envi_map import grid_of_header
from ..source import BandTable, Source, StatedMetadata


def candidates(image: Path) -> list[Path]:
    return list(filter(None, [header_beside(image)]))


def read(path: Path, source: Source) -> StatedMetadata | None:
    if source.origin == path.name:
        return None
    header, table = EnviHeader.read(path), BandTable(source.bands.count)
    if reason := _why_not_its_own(header, path, source):
        advice = f"{path.name} {reason}, so it was not used. If its wavelengths are right, give it as WAVELENGTHS."
        (table.notes if source.bands.wavelengths else table.warnings).append(advice)
        return StatedMetadata(path.name, table)
    table = table_of_header(header, table.count, path.name)
    if header.get("data type") in ("1", "2", "3", "12", "13"):
        table = table.of_counts(source.dtype, path.name)
    return StatedMetadata(path.name, table, grid_of_header(header, source.grid.width, source.grid.height, table))


def _why_not_its_own(header: EnviHeader, path: Path, source: Source) -> str:
    sizes = {"bands": source.bands.count, "samples": source.grid.width, "lines": source.grid.height}
    if any(header.get(key, str(size)) != str(size) for key, size in sizes.items()):
        return "describes an image of another size"
    image = Path(source.path)
    owners, own = images_described(path), {Path(file).name for file in (source.path, *source.files)}
    own = own if getattr(source, "driver", "").startswith(("PDS", "ISIS")) else {image.name}  # A label's image too.
    names_its_format = image.suffix.lower()[1:4] in header.get("file type", "").lower()
    return f"belongs to {owners[0]}" if owners and owners[0] not in own and not names_its_format else ""
