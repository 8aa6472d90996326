"""The format of a file that an output would replace, told by its content."""

from __future__ import annotations

import re
from pathlib import Path

from ..text.encodings import decode

GEOTIFF, PNG, DATABASE = "a GeoTIFF", "a PNG picture", "a GeoPackage or another database"
TABLE, HTML, JSON, GEOJSON, KML, GPX = "a table", "a web page", "JSON", "GeoJSON", "KML", "GPX"
SHAPEFILE, FLATGEOBUF, PDF, OTHER = "a shapefile", "FlatGeobuf", "a PDF", "a file of another kind"
BY_SUFFIX = {
    ".tif": GEOTIFF,
    ".tiff": GEOTIFF,
    ".png": PNG,
    ".gpkg": DATABASE,
    ".sqlite": DATABASE,
    ".csv": TABLE,
    ".html": HTML,
    ".htm": HTML,
    ".pdf": PDF,
    ".json": JSON,
    ".geojson": GEOJSON,
    ".kml": KML,
    ".gpx": GPX,
    ".shp": SHAPEFILE,
    ".fgb": FLATGEOBUF,
}
_BY_SIGNATURE = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): GEOTIFF,
    (b"\x89PNG",): PNG,
    (b"SQLite format 3\0",): DATABASE,
    (b"\0\0\x27\x0a",): SHAPEFILE,
    (b"%PDF",): PDF,
    (b"fgb",): FLATGEOBUF,
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a zip, a workbook or a project",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"\xff\xd8\xff", b"\x1f\x8b", b"\x93NUMPY"): OTHER,
}
_BY_TEXT = {
    r"\s*(<!doctype html|<html)": HTML,
    r"\s*<.*<kml\b|\s*<kml\b": KML,
    r"\s*<.*<gpx\b|\s*<gpx\b": GPX,
    r"\s*<[?!]|ENVI\s": OTHER,
    r'\s*\{.*"type"\s*:\s*"Feature': GEOJSON,
    r'\s*(\{\s*["}]|\[)': JSON,
}
_HEAD_BYTES = 2**16


def format_of(path: Path, otherwise: str = OTHER) -> str:
    """Return the file's format by its content, else by its name, else `otherwise`."""
    by_name = BY_SUFFIX.get(path.suffix.lower(), otherwise)
    if by_name == DATABASE:  # Closing a database that was opened as a plain file would drop the locks that QGIS has.
        return DATABASE
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    if by_signature := next((name for starts, name in _BY_SIGNATURE.items() if head.startswith(starts)), None):
        return by_signature
    text = decode(head)
    by_text = next((name for pattern, name in _BY_TEXT.items() if re.match(pattern, text, re.I | re.S)), None)
    return by_text or (TABLE if _is_table(text) else by_name)


def _is_table(text: str) -> bool:
    """Return whether the first lines have equally many cells, and more than one."""
    counts = {line.count(",") for line in re.sub(r'"[^"]*"', "", text).splitlines()[:2]}
    return "\0" not in text and len(counts) == 1 and counts != {0}
