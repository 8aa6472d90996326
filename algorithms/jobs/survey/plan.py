"""What a survey does in every scene, and how to tell it from what earlier runs did."""

from __future__ import annotations

import hashlib
import os
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...formats.libraries.library import search_key
from ...formats.libraries.spectrum import Spectrum
from ...numerics.decomposition.srbbh import Neighbourhood
from ...numerics.detectors.method import Method
from ...version import VERSION
from ..search.query import Query


class Search(NamedTuple):
    """`spectra` is a digest of their values, and `digest` one of all that bears on the result."""

    targets: str
    library: str
    method: str
    spectra: str
    digest: str

    def is_version_of(self, other: Search) -> bool:
        """Whether it looks for the same thing in the same way, so that its results replace the other's."""
        named_alike = (search_key(self.targets), self.library) == (search_key(other.targets), other.library)
        return self.method == other.method and (named_alike or self.spectra == other.spectra)


@dataclass(frozen=True)
class Plan:
    query: Query
    method: Method
    rate: float
    version: str = VERSION

    @cached_property
    def search(self) -> Search:
        request = self.query.request
        library = os.path.abspath(request.library) if request.library else ""
        return Search(
            request.targets, library, self.method.name, _digest("", self.query.spectra), self.digest(self.version)
        )

    def digest(self, version: str) -> str:
        # Records of format 1 fix this spelling.
        method = f"Method(name={self.method.name!r}, weights=None, neighbourhood={Neighbourhood()!r})"
        settings = f"({method}, {self.rate!r}, {version!r}, {len(self.query.spectra)})"
        return _digest(settings, self.query.spectra + self.query.rejected)


def _digest(settings: str, spectra: list[Spectrum]) -> str:
    digest = hashlib.sha256(settings.encode())
    for spectrum in spectra:
        digest.update(spectrum.reflectance.tobytes())
        digest.update(b"" if spectrum.wavelengths is None else spectrum.wavelengths.tobytes())
    return digest.hexdigest()
