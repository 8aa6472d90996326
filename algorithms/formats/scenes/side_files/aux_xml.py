"""GDAL's .aux.xml, which keeps what was set on a raster afterwards, and outlives changes to the raster."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from .... import limits
from ....errors import HyperSiftError
from ...geo.datasets import create_dataset, memory_folder, open_dataset
from ...geo.gdal_access import gdal, gdal_errors, metadata_of
from ...geo.grid import Grid
from ...text.envi_header import EnviHeader
from ..band_metadata import table_of_bands
from ..source import BandTable, Source, StatedMetadata


def candidates(image: Path) -> list[Path]:
    return [Path(f"{image}.aux.xml")]


def read(path: Path, source: Source) -> StatedMetadata | None:
    """Return what the .aux.xml states. GDAL lays it over a file's own metadata, so it is read beside a blank raster."""
    limits.FILE_SIZE.check(path.stat().st_size / limits.MEGABYTE, path.name)
    problem, count = f"{path} is damaged. Delete it.", source.bands.count
    with memory_folder() as folder:
        create_dataset("GTiff", f"{folder}/blank.tif", problem, (1, 1, count), gdal.GDT_Byte).close()
        gdal.FileFromMemBuffer(f"{folder}/blank.tif.aux.xml", path.read_bytes())
        with open_dataset(f"{folder}/blank.tif", problem) as blank, gdal_errors(problem):
            copied = EnviHeader.of(metadata_of(blank, "ENVI"))
            table = BandTable(count)
            with suppress(HyperSiftError):  # Its lists are then of another raster.
                table = table_of_bands(blank, [blank.GetRasterBand(number + 1) for number in range(count)], path.name)
            grid = replace(Grid.of(blank), width=source.grid.width, height=source.grid.height)
    if copied and source.origin.lower().endswith(".hdr") and _is_stale(copied, path.with_name(source.origin)):
        advice = f"{path.name} was made from an earlier {source.origin}, so it was not used. QGIS still may: delete it."
        return StatedMetadata(path.name, BandTable(count, warnings=[advice]))
    return StatedMetadata(path.name, replace(table, warnings=[]), grid)


def _is_stale(copied: EnviHeader, header: Path) -> bool:
    """Return whether a key that matters has been changed in the header, or removed, since the copy was made."""
    current = EnviHeader.read(header)
    keys = [key for key in copied if key.startswith(("data ", "reflectance ", "bands", "bbl", "map info"))]
    return any("".join(copied[key].split()) != "".join(current.get(key, "").split()) for key in keys)
