"""What users ask for by name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import HyperSiftError
from .spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class Material:
    """A material is a named group of spectra, such as the samples of one mineral.

    Attributes
    ----------
    name : str
    spectra : sequence of Spectrum

    Examples
    --------
    >>> import hypersift
    >>> talc = hypersift.Material("Talc", hypersift.read_library().select("talc"))
    >>> talc.spectra[0].name
    'Talc GDS23'
    """

    name: str
    spectra: Sequence[Spectrum]

    def __post_init__(self) -> None:
        if not len(self.spectra):
            raise HyperSiftError(f'The material "{self.name}" has no spectra. Give it at least one.')
