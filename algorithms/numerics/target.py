"""What is searched for, on the bands of a cube."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import HyperSiftError


@dataclass(frozen=True, eq=False)
class Target:
    """A target is a material's `atoms` and the look-alikes to reject, each as spectra x bands."""

    atoms: np.ndarray
    rejected: np.ndarray
    name: str = ""
    atom_names: Sequence[str] = ()

    @cached_property
    def mean(self) -> np.ndarray:
        return self.atoms.mean(axis=0)


def project_out(target: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the part of `target` that no mix of the rows of `others` explains."""
    rest = target - np.linalg.lstsq(others.T, target, rcond=1e-9)[0] @ others if len(others) else target
    if np.linalg.norm(rest) <= 1e-6 * np.linalg.norm(target):
        raise HyperSiftError(
            "Nothing sets the target apart: it equals the scene's mean or a mix of the spectra in REJECT. "
            "Reject fewer spectra, or choose another target."
        )
    return rest
