"""What the user has ticked and picked in the dock."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.geo.features import Features
from ...formats.geo.grid import Grid
from ...formats.libraries.library import Library, search_key
from ...formats.libraries.spectrum import Entry
from .query import LazySpectra, Query, TargetRequest, query_of


@dataclass(frozen=True)
class Selection:
    """A selection is library entries, and pixels as (row, column). `others` compete with them."""

    wanted: Sequence[Entry] = ()
    unwanted: Sequence[Entry] = ()
    others: Sequence[Entry] = ()
    picks: Sequence[tuple[int, int]] = ()
    unwanted_picks: Sequence[tuple[int, int]] = ()
    files: Sequence[str] = ()
    problem: str = ""  # Why a search would not be the one that was chosen.

    def query(self, grid: Grid, feedback: Feedback) -> Query:
        if self.problem:
            raise HyperSiftError(self.problem)
        entries, count = Library([*self.wanted, *self.unwanted]).entries, len(self.wanted)
        samples, look_alikes = (
            Features.at_pixels(each, grid) if each else None for each in (self.picks, self.unwanted_picks)
        )
        names: dict[str, str] = {}
        wanted: dict[str, list[Entry]] = {}
        for entry in entries[:count]:
            wanted.setdefault(names.setdefault(search_key(entry.material), entry.material), []).append(entry)
        query = query_of(wanted, entries[count:], TargetRequest(samples=samples, look_alikes=look_alikes), feedback)
        return replace(query, files=self.files, others=LazySpectra(self.others))
