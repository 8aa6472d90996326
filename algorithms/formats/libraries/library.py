"""Spectra under unique names, and choosing among them."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ... import limits
from ...errors import HyperSiftError
from .spectrum import Entry, Spectrum


class Library:
    """Spectra under unique names. Iterate over it, or index it by position or whole name; parsing waits until then.

    Attributes
    ----------
    names : list of str
    passed_over : int
        How many files of a folder or zip hold no spectrum.
    damaged : list of str
        What is wrong with each file that was left out.
    files : list of str
        Those that it is read from.

    Examples
    --------
    >>> import hypersift
    >>> library = hypersift.read_library()
    >>> library["Talc GDS23"].name, len(library.select("talc; gypsum")) > 1
    ('Talc GDS23', True)
    """

    def __init__(
        self, entries: Iterable[Entry], passed_over: int = 0, damaged: Iterable[str] = (), files: Iterable[str] = ()
    ) -> None:
        self.entries = _uniquely_named(list(entries))
        self.passed_over = passed_over
        self.damaged, self.files = list(damaged), list(files)
        limits.SPECTRA.check(len(self.entries), "The library")

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[Spectrum]:
        return map(load, self.entries)

    def __getitem__(self, key: int | str) -> Spectrum:
        return load(self.entries[key] if isinstance(key, int) else dict(zip(self.names, self.entries))[key])

    def __add__(self, other: Library) -> Library:
        return Library(
            self.entries + other.entries,
            self.passed_over + other.passed_over,
            self.damaged + other.damaged,
            self.files + other.files,
        )

    @property
    def names(self) -> list[str]:
        return [entry.name for entry in self.entries]

    def select(self, names: str) -> list[Spectrum]:
        """The spectra that TARGETS would take.

        Parameters
        ----------
        names : str
            Whole names or parts of names, separated by ";". One that matches nothing is an error.
        """
        return [load(entry) for entry in self.matching(names)]

    def matching(self, names: str) -> list[Entry]:
        """For each name between semicolons, the entry of that whole name, else all that contain it."""
        keys = [search_key(entry.name) for entry in self.entries]
        chosen: dict[Entry, None] = {}
        for name in filter(search_key, names.split(";")):
            wanted = search_key(name)
            found = [entry for entry in self.entries if entry.name.casefold() == name.strip().casefold()]
            found = found or [entry for entry, key in zip(self.entries, keys) if key == wanted]
            found = found or [entry for entry, key in zip(self.entries, keys) if wanted in key]
            if not found:
                raise HyperSiftError(
                    f'No spectrum in the library is named "{name.strip()}". The nearest names are: '
                    f"{'; '.join(self._nearest(wanted, keys))}."
                )
            chosen.update(dict.fromkeys(found))
        return list(chosen)

    def _nearest(self, wanted: str, keys: list[str]) -> list[str]:
        words = {word for key in keys for word in key.split()}
        close = difflib.get_close_matches(wanted[:80], {*words, *keys}, 5, cutoff=0)
        names = [
            entry.name for text in close for entry, key in zip(self.entries, keys) if text == key or text in key.split()
        ]
        return list(dict.fromkeys(names))[:5]


def load(entry: Entry) -> Spectrum:
    return replace(entry.load(), name=entry.name, category=entry.category)


def search_key(text: str) -> str:
    return " ".join(text.replace("_", " ").casefold().split())


def _uniquely_named(entries: list[Entry]) -> list[Entry]:
    names = [" ".join(entry.name.replace(";", ",").split()) or "Unnamed" for entry in entries]
    counts = Counter(name.casefold() for name in names)
    taken: Counter[str] = Counter()
    renamed = []
    for entry, name in zip(entries, names):
        if counts[name.casefold()] > 1 and entry.detail and entry.detail not in name:
            name = f"{name} {entry.detail.replace(';', ',')}"
        unique = name
        while unique.casefold() in taken:
            taken[name.casefold()] += 1
            unique = f"{name} ({taken[name.casefold()]})"
        taken[unique.casefold()] = 1
        renamed.append(entry if unique == entry.name else replace(entry, name=unique))
    return renamed
