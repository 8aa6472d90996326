"""What is searched for, as it was measured, before any scene is opened."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import chain
from operator import add
from typing import Any

from ... import limits
from ...errors import HyperSiftError
from ...feedback import MOST_NAMED, Feedback, listed
from ...formats.geo.features import Features
from ...formats.libraries import built_in_library, read_library
from ...formats.libraries.library import load
from ...formats.libraries.material import Material
from ...formats.libraries.reference_library import ReferenceLibrary, usable_spectra
from ...formats.libraries.spectrum import Entry, Spectrum


@dataclass(frozen=True)
class TargetRequest:
    """This holds LIBRARY, FOLDER, TARGETS, SAMPLES, REJECT and REFERENCE, and pixels of the scene to reject."""

    library: str = ""
    folder: str = ""
    targets: str = ""
    samples: Features | None = None
    reject: str = ""
    reference: str = ""
    look_alikes: Features | None = None


class LazySpectra:
    """These entries are parsed only if detections are checked, or when they are sent to a worker."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._entries = entries[:: len(entries) // limits.REFERENCE.most + 1]

    @cached_property
    def spectra(self) -> list[Spectrum]:
        return usable_spectra(self._entries, Feedback())

    def __getstate__(self) -> dict[str, Any]:
        return {"spectra": self.spectra}


@dataclass(frozen=True)
class Query:
    """A query holds the spectra of the materials and look-alikes that `request` names, so a worker needs no library.

    `others` are the rest of the library, which compete to explain a detection as those of `reference` do.
    """

    materials: list[Material]
    rejected: list[Spectrum]
    request: TargetRequest
    files: Sequence[str] = ()
    reference: ReferenceLibrary = field(default_factory=ReferenceLibrary)
    others: LazySpectra = field(default_factory=lambda: LazySpectra(()))
    is_from_library: bool = False

    @property
    def library_spectra(self) -> list[Spectrum]:
        """Return the spectra of the user's library, whether they are asked for or not, but for the look-alikes."""
        return sorted(
            [*self.others.spectra, *(self.spectra if self.is_from_library else [])], key=lambda each: each.name
        )

    @property
    def spectra(self) -> list[Spectrum]:
        return [spectrum for material in self.materials for spectrum in material.spectra]

    @property
    def is_empty(self) -> bool:
        return not (self.materials or self.request.samples)

    def check_has_target(self) -> None:
        if self.is_empty:
            raise HyperSiftError(
                "No target is chosen. Name one in TARGETS, such as jarosite, give a LIBRARY, or pick pixels with "
                "SAMPLES."
            )


def read_query(request: TargetRequest, feedback: Feedback, also: Sequence[str] = ()) -> Query:
    """Read the libraries, of which `also` are more, and return what the request names in them."""
    paths = [path for path in (request.library, request.folder, *also) if path]
    names, reject = request.targets.strip("; \t\n"), request.reject.strip("; \t\n")
    reference = ReferenceLibrary.read(request.reference, feedback)
    if not (paths or names or reject):
        return Query([], [], request, reference.files, reference)
    library = reduce(add, (read_library(path, feedback.muted()) for path in paths)) if paths else built_in_library()
    if library.passed_over:
        feedback.note(
            f"The library holds {len(library):,} spectra; "
            f"{library.passed_over:,} files that are not spectra were passed over."
        )
    for problem in library.damaged:
        feedback.warn(f"Left out {problem}")
    unwanted = library.matching(reject)
    named = library.grouped(names) if names else as_one_material(library.entries if paths else [])
    wanted = {name: kept for name, entries in named.items() if (kept := _without(entries, unwanted))}
    if named and not wanted:
        raise HyperSiftError(
            "REJECT names every spectrum that TARGETS does, so no target is left. Reject only the look-alikes."
        )
    others = _without(library.entries if paths else [], [*unwanted, *chain(*wanted.values())])
    if len(others) >= limits.REFERENCE.most:
        feedback.note(f"Of the library's {len(others):,} other spectra, an even sample competes to explain detections.")
    query = query_of(wanted, unwanted, request, feedback)
    return replace(
        query,
        files=[*library.files, *reference.files],
        reference=reference,
        others=LazySpectra(others),
        is_from_library=bool(paths),
    )


def query_for(materials: list[Material], request: TargetRequest, feedback: Feedback) -> Query:
    """Return the query for materials that are given whole. The library holds only their look-alikes and rivals."""
    library, reference = read_library(request.library), ReferenceLibrary.read(request.reference, feedback)
    unwanted = library.matching(request.reject)
    others = LazySpectra(_without(library.entries if request.library else [], unwanted))
    return Query(materials, _loaded(unwanted, feedback), request, [*library.files, *reference.files], reference, others)


def query_of(
    wanted: Mapping[str, Sequence[Entry]], unwanted: Sequence[Entry], request: TargetRequest, feedback: Feedback
) -> Query:
    """Return the query for entries that are already chosen, by material."""
    limits.ATOMS.check(sum(map(len, wanted.values())) + len(unwanted), "The dictionary")
    materials = [Material(name, _loaded(entries, feedback)) for name, entries in wanted.items()]
    return Query(materials, _loaded(unwanted, feedback), request)


def as_one_material(entries: Sequence[Entry]) -> dict[str, list[Entry]]:
    names = list(dict.fromkeys(entry.material for entry in entries))
    return {listed(names): list(entries)} if entries else {}


def _without(entries: Sequence[Entry], unwanted: Sequence[Entry]) -> list[Entry]:
    left_out = set(unwanted)
    return [entry for entry in entries if entry not in left_out]


def _loaded(entries: Sequence[Entry], feedback: Feedback) -> list[Spectrum]:
    spectra, problems = [], []
    for entry in entries:
        feedback.check()
        try:
            spectra.append(load(entry))
        except HyperSiftError as error:
            problems.append(error)
    if problems and not spectra:
        raise problems[0]
    for problem in problems:
        feedback.warn(f"Left out {problem}")
    for assumed in list(dict.fromkeys(note for spectrum in spectra for note in spectrum.assumed))[:MOST_NAMED]:
        feedback.note(f"Library: {assumed}")
    for doubt in list(dict.fromkeys(spectrum.doubt for spectrum in spectra if spectrum.doubt))[:MOST_NAMED]:
        feedback.warn(f"Library: {doubt} If that is wrong, save it as reflectance from 0 to 1.")
    for spectrum in spectra:
        if spectrum.stands_in:
            feedback.warn(
                f'"{spectrum.name}" is no longer in the built-in library, and "{spectrum.stands_in}" stands in for '
                "it. Name the material, or give the USGS library as LIBRARY."
            )
    if others := [spectrum.name for spectrum in spectra if not spectrum.is_reflectance]:
        feedback.warn(
            f"Not reflectance, but radiance or counts with no white reference: {listed(others)}. "
            "Measure against a panel."
        )
    return spectra
