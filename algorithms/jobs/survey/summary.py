"""A survey's summary table: a row for each result in its folder, and for each file that was left out."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from pathlib import Path

from ...errors import HyperSiftError, printable
from ...formats.text.encodings import Verbatim, decode, unescaped, write_csv
from .merged_detections import DetectionOwners
from .plan import SearchSignature
from .records import Outcome, StoredResult
from .scene_discovery import DiscoveredScenes

_FIGURES = ("detections", "pixels", "threshold", "peak_score", "seconds")
_AREAS = ("target_area_m2", "target_area_error_m2")
_OF_SEARCH = ("targets", "library", "method")
_TITLES = ("name", "scene", "status", *_FIGURES, "message", *_OF_SEARCH, "score", "confirmed", "side_files", *_AREAS)
_DONE, _SKIPPED, _FAILED, _EARLIER, _LEFT_OUT = _STATUSES = "done", "skipped", "failed", "earlier", "left out"

Row = dict[str, object]


class SummaryTable:
    """This is the table as the user left it.

    Their rows, columns and formulas keep their places when it is written again.
    """

    def __init__(self, path: Path) -> None:
        """Read the table if it exists, and refuse another file of that name."""
        lines = _read(path)
        start = next((index for index, cells in enumerate(lines) if {"name", "scene", "status"} <= set(cells)), None)
        if start is None and lines:
            raise HyperSiftError(f"{path} is not a survey's summary, and would be overwritten. Choose another folder.")
        self._above, self._rows = lines[: start or 0], lines[(start or 0) + 1 :]
        titles = lines[start or 0] if lines else []
        titles = _padded(titles, max(map(len, [titles, *self._rows])))
        self._titles = [*titles, *(title for title in _TITLES if title not in titles)]
        self._columns = {title: self._titles.index(title) for title in _TITLES}

    @property
    def names(self) -> list[str]:
        """Return the names of the results that it lists."""
        return [self._cell(cells, "name") for cells in self._rows if self._cell(cells, "status") != _LEFT_OUT]

    def write(self, path: str, rows: list[Row]) -> None:
        waiting = {_key(row["name"], row["scene"]): row for row in rows}
        table: list[list[object]] = []
        end = 0
        for cells in self._rows:
            padded: list[object] = list(map(Verbatim, _padded(cells, len(self._titles))))
            row = waiting.pop(_key(self._cell(cells, "name"), self._cell(cells, "scene")), None)
            has_notes = any(cell for index, cell in enumerate(cells) if index not in self._columns.values())
            if row or has_notes or self._cell(cells, "status") not in _STATUSES:
                table.append(self._filled(padded, row) if row else padded)
                end = len(table) if row else end
        table[end:end] = [self._filled([""] * len(self._titles), row) for row in waiting.values()]
        write_csv(path, [*([*map(Verbatim, cells)] for cells in [*self._above, self._titles]), *table])

    def _cell(self, cells: list[str], title: str) -> str:
        return unescaped(_padded(cells, len(self._titles))[self._columns[title]])

    def _filled(self, cells: list[object], row: Row) -> list[object]:
        for title, index in self._columns.items():
            cells[index] = row.get(title, "")
        return cells


def summary_rows(
    outcomes: list[Outcome], search: SearchSignature, results: dict[str, StoredResult], found: DiscoveredScenes
) -> Iterator[Row]:
    """Yield this run's outcomes, the results of earlier runs that it did not touch, and the files that it left out."""
    listing, named = DetectionOwners(results), {outcome.name for outcome in outcomes}
    listed = [(outcome, _FAILED if outcome.error else _SKIPPED if outcome.skipped else _DONE) for outcome in outcomes]
    listed += [(result.outcome, _EARLIER) for name, result in results.items() if name not in named]
    for outcome, status in listed:
        result, message = results.get(outcome.name), outcome.error or " ".join(outcome.verdict.splitlines())
        if result and outcome.error:
            message += " Its earlier result is kept."
        elif result and listing.is_overtaken(outcome.name):
            message += " A later search of this scene lists the detections of the materials that they share."
        yield {
            **{
                name: getattr(outcome, name)
                for name in ("name", "scene", "confirmed", *(() if outcome.error else _FIGURES + _AREAS))
            },
            **{name: getattr(result.search if result else search, name) for name in _OF_SEARCH},
            "status": status,
            "message": message,
            "score": result.main_file if result else "",
            "side_files": "; ".join(found.side_files.get(outcome.scene, ())),
        }
    for path, reason in found.left_out.items():
        yield {"name": "", "scene": path, "status": _LEFT_OUT, "message": reason}


def _key(name: object, scene: object) -> str:
    """Return the key of a row. A file that is left out has no name, and is known by its path."""
    return printable(str(name or scene))


def _padded(cells: list[str], count: int) -> list[str]:
    return [*cells, *[""] * (count - len(cells))]


def _read(path: Path) -> list[list[str]]:
    """Return the table's cells, or none if it does not exist.

    A spreadsheet may have saved it with another separator.
    """
    try:
        text = decode(path.read_bytes()) if path.exists() else ""
        header = next((line for line in text.splitlines() if "scene" in line and "status" in line), "")
        return list(csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=header.count)))
    except (OSError, csv.Error) as error:
        raise HyperSiftError(f"{path} cannot be read: {error}. Close it, or move it away.") from None
