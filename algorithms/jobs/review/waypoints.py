"""Detections as points for a GPS, a globe or a spreadsheet."""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Callable

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.geo.gdal_access import WGS_84
from ...formats.outputs.staging import Staging
from ...formats.outputs.vector_layer import POINT, Feature, Layer
from ...formats.outputs.vectors import write_file
from ...formats.text.encodings import write_csv
from ...numerics.verification.probability import CONFIRMED
from ..search.verdicts import Amount
from .marks import ACCEPTED, NOTE, REJECTED_BY_USER, REVIEW, Row
from .site_ranking import is_standing
from .stored_rows import as_written

CHOICES: dict[str, Callable[[Row], bool]] = {
    "accepted": lambda row: row.get(REVIEW) == ACCEPTED,
    "confirmed": lambda row: row.get("status") == CONFIRMED and row.get(REVIEW) != REJECTED_BY_USER,
    "not rejected": is_standing,
}
_COLUMNS = (
    "longitude",
    "latitude",
    "target",
    "status",
    "best_match",
    "fill",
    "area_m2",
    REVIEW,
    NOTE,
    "probability",
    "family",
    "target_area_m2",
    "target_area_error_m2",
    "peak_row",
    "peak_col",
)
_AREA = ("target_area_m2", "target_area_error_m2")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def export_places(
    rows: Sequence[Row], output: str, feedback: Feedback, choice: str = "", inputs: Sequence[str] = ()
) -> tuple[str, int]:
    """Write the chosen detections as waypoints, and return the file's path and how many it holds.

    With no `choice` they are the accepted ones, or the confirmed if none is accepted. Those of a scene with no map have
    only a row and a column, so they go to a CSV of the same name, whatever the output's ending.
    """
    suffix = Path(output).suffix.lower()
    if suffix not in (".gpx", ".kml", ".csv"):
        raise HyperSiftError(f"Places are written as GPX, KML or CSV, so {output} must end in .gpx, .kml or .csv.")
    rows = as_written(rows, feedback)
    choice = choice or ("accepted" if any(map(CHOICES["accepted"], rows)) else "confirmed")
    chosen = list(filter(CHOICES[choice], rows))
    if not chosen:
        raise HyperSiftError(f"No detection is {choice}, so nothing was written. Accept those that you want to visit.")
    placed = [row for row in chosen if "longitude" in row and "latitude" in row]
    if not placed and not any("peak_row" in row for row in chosen):
        raise HyperSiftError("The features have no longitude, latitude or row. Give the detections of a search.")
    if not placed and suffix != ".csv":
        output, suffix = str(Path(output).with_suffix(".csv")), ".csv"
        feedback.warn(
            f"The detections have no longitude and latitude, so they are listed by row and column in {output}. "
            "For a GPS or a globe, set the scene's CRS and search again."
        )
    if suffix == ".csv":
        placed = chosen
    elif len(placed) < len(chosen):
        feedback.warn(f"{len(chosen) - len(placed):,} detections have no longitude and latitude, and are left out.")
    with Staging([output], feedback) as staging:
        staging.protect(inputs)
        if suffix == ".csv":
            table = [(_name(row), *(row.get(name) for name in _COLUMNS)) for row in placed]
            write_csv(staging.path(output), [("name", *_COLUMNS), *table])
        else:
            write_file(staging, output, [_waypoints(placed, suffix)], suffix[1:].upper())
    feedback.note(f"{len(placed):,} {choice} detection{'s' if len(placed) > 1 else ''} written to {output}.")
    return output, len(placed)


def _name(row: Row) -> str:
    return " ".join(str(row[name]) for name in ("scene", "target", "rank") if row.get(name))


def _waypoints(rows: Sequence[Row], suffix: str) -> Layer:
    """Return the rows as a layer of points for GPX or KML. A globe shows KML's description as HTML."""
    features = []
    for row in rows:
        note, family = str(row.get(NOTE) or ""), f"{row['family']} family" if row.get("family") else ""
        shares = [
            f"{name} {row[name]:.0%}" for name in ("probability", "fill") if math.isfinite(row.get(name, math.nan))
        ]
        area = str(Amount(math.nan, math.nan, *(row.get(name, math.nan) for name in _AREA)))
        text = "; ".join(filter(None, (row.get("status"), family, *shares, area and f"covers {area}", note)))
        texts = (
            {"cmt": note, "desc": text} if suffix == ".gpx" else {"Description": escape(text, quote=False), NOTE: note}
        )
        attributes = {name: _NOT_IN_XML.sub(" ", text) for name, text in {"name": _name(row), **texts}.items()}
        features.append(Feature(struct.pack("<BIdd", 1, POINT, row["longitude"], row["latitude"]), attributes))
    return Layer("waypoints", WGS_84, dict.fromkeys(features[0].attributes, str), features, geometry_type=POINT)
