"""What the user has ticked and picked in the dock."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.geo.features import Features
from ...formats.geo.grid import Grid
from ...formats.libraries.library import Library, search_key
from ...formats.libraries.spectrum import Entry
from ...numerics.identification.groups import members_of
from .query import LazySpectra, Query, TargetRequest, query_of


@dataclass(frozen=True)
class Selection:
    """A selection is library entries, and pixels as (row, column). `others` compete with them.

    The wanted members of each of `groups` are one material. `classes` has the class of those picks that have one.
    """

    wanted: Sequence[Entry] = ()
    unwanted: Sequence[Entry] = ()
    others: Sequence[Entry] = ()
    picks: Sequence[tuple[int, int]] = ()
    unwanted_picks: Sequence[tuple[int, int]] = ()
    files: Sequence[str] = ()
    problem: str = ""  # Why a search would not be the one that was chosen.
    groups: Sequence[str] = ()
    classes: Mapping[tuple[int, int], str] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """Return the wanted spectra's names as the query has them, where two libraries may not share one."""
        return Library([*self.wanted, *self.unwanted]).names[: len(self.wanted)]

    @property
    def materials(self) -> list[str]:
        """Return the names of the wanted materials, groups and classes."""
        names: dict[str, str] = {}
        for name in (*self._by_material(self.wanted), *self.classes.values()):
            names.setdefault(search_key(name), name)
        return list(names.values())

    def query(self, grid: Grid, feedback: Feedback) -> Query:
        if self.problem:
            raise HyperSiftError(self.problem)
        entries, count = Library([*self.wanted, *self.unwanted]).entries, len(self.wanted)
        samples, look_alikes = (
            Features.at_pixels(each, grid) if each else None for each in (self.picks, self.unwanted_picks)
        )
        if samples and self.classes:
            samples = replace(samples, classes=tuple(self.classes.get(pixel, "") for pixel in self.picks))
        wanted = self._by_material(entries[:count])
        query = query_of(wanted, entries[count:], TargetRequest(samples=samples, look_alikes=look_alikes), feedback)
        return replace(query, files=self.files, others=LazySpectra(self.others))

    def _by_material(self, entries: Sequence[Entry]) -> dict[str, list[Entry]]:
        members = {group.capitalize(): members_of(group) for group in self.groups}
        names: dict[str, str] = {}
        wanted: dict[str, list[Entry]] = {}
        for entry in entries:
            key = search_key(entry.material)
            groups = [group for group in members if key in members[group]]
            for name in groups or [names.setdefault(key, entry.material)]:
                wanted.setdefault(name, []).append(entry)
        return wanted
