"""A survey's summary table: a row for each result in its folder, which says what each file is."""

from __future__ import annotations

from pathlib import Path

from ...errors import HyperSiftError
from ...formats.text.encodings import decode, split_lines, unescaped, write_csv
from ...formats.text.numbers import Row, split_rows
from .plan import Search
from .records import Outcome, StoredResult

_FIGURES = ("detections", "pixels", "threshold", "peak_score", "seconds")
_TITLES = ("name", "scene", "status", *_FIGURES, "message", "targets", "library", "method", "score", "confirmed")


def users_columns(path: Path) -> dict[str, dict[str, str]]:
    """What the user has added to the table, by the row's name. Another file of that name is refused."""
    if not path.exists():
        return {}
    header, *rows = split_rows(split_lines(decode(path.read_bytes())), separator=_separator(path)) or [
        Row(0, list(_TITLES))
    ]
    if not {"name", "scene", "status"} <= set(header.cells):
        raise HyperSiftError(f"{path} is not a survey's summary, and would be overwritten. Choose another folder.")
    cells = [dict(zip(header.cells, map(unescaped, row.cells))) for row in rows]
    added = [title for title in header.cells if title and title not in _TITLES]
    return {row.get("name", ""): {title: row.get(title, "") for title in added} for row in cells}


def write_summary(
    path: str,
    outcomes: list[Outcome],
    search: Search,
    results: dict[str, StoredResult],
    added: dict[str, dict[str, str]],
) -> None:
    """This run's outcomes, and then the results of earlier runs that it did not touch."""
    titles = list(dict.fromkeys(title for columns in added.values() for title in columns))
    listed = [
        (outcome, "failed" if outcome.error else "skipped" if outcome.skipped else "done") for outcome in outcomes
    ]
    named = {outcome.name for outcome in outcomes}
    listed += [(result.outcome, "earlier") for name, result in results.items() if name not in named]
    rows: list[tuple[object, ...]] = [(*_TITLES, *titles)]
    for outcome, status in listed:
        result = results.get(outcome.name)
        figures = ("" if outcome.error else getattr(outcome, name) for name in _FIGURES)
        message = f"{outcome.error} Its earlier result is kept." if outcome.error and result else outcome.error
        what = (*(result.search if result else search)[:3], result.main_file if result else "", outcome.confirmed)
        notes = (added.get(outcome.name, {}).get(title, "") for title in titles)
        rows.append((outcome.name, outcome.scene, status, *figures, message or outcome.verdict, *what, *notes))
    write_csv(path, rows)


def _separator(path: Path) -> str:
    """A spreadsheet may have saved it with another."""
    first = decode(path.read_bytes()).partition("\n")[0]
    return max(",;\t", key=first.count)
