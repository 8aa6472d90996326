"""The paper's model, D = L + (AC)ᵀ + N: its settings and its solution, whichever solver found it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from ... import limits
from ...errors import HyperSiftError
from ...feedback import Feedback
from ..cubes.blas import product
from ..cubes.blocks import Block

SHARE = 5.0
SHARE_FOR_STRATEGY_ONE = 10.0
PENALTIES = ("convex", "count")


@dataclass(frozen=True)
class SolverSettings:
    """The settings are τ and λ (None: automatic), the percent of pixels that automatic λ lets in, and how to solve.

    `penalty` is given as one of PENALTIES or its position. The convex one is kept as None, so that records of a run
    name the penalty only if it is the count.
    """

    tau: float | None = None
    lam: float | None = None
    share: float = SHARE
    published: bool = False
    tolerance: float | None = None
    normalize: bool = False
    whiten: bool = False
    penalty: int | str | None = None

    def __post_init__(self) -> None:
        for name, value in (("TAU (τ)", self.tau), ("LAMBDA (λ)", self.lam), ("TOLERANCE", self.tolerance)):
            check_positive(name, value)
        if not 0 < self.share < 100:
            raise HyperSiftError(f"SHARE is a percent of pixels between 0 and 100, not {self.share:g}. Try 5.")
        if self.penalty not in (None, 0, 1, "0", "1", *PENALTIES):
            raise HyperSiftError(f'PENALTY is 0 or "convex", or else 1 or "count", and not {self.penalty!r}.')
        object.__setattr__(self, "penalty", "count" if self.counts else None)
        if self.counts and self.published:
            raise HyperSiftError(
                "The published solver has only the convex penalty. Set SOLVER to exact, or PENALTY to convex."
            )

    @property
    def counts(self) -> bool:
        """Return whether the penalty is the count of active pixels, ℓ2,0."""
        return self.penalty in (1, "1", "count")


def check_positive(name: str, value: float | None) -> None:
    if value is not None and not 0 < value < math.inf:
        raise HyperSiftError(f"{name} must be positive, not {value:g}. Leave it empty to have it chosen.")


def check_dictionary(atoms: np.ndarray) -> None:
    limits.ATOMS.check(len(atoms), "The dictionary")
    if not np.isfinite(atoms).all():
        raise HyperSiftError(
            "The spectra hold NaN or infinity. Leave those bands out of both the spectra and the image."
        )
    if not atoms.mean(axis=0).any():
        raise HyperSiftError("The target is zero in every band. Choose a spectrum that holds reflectance.")


@dataclass(frozen=True)
class SolverSummary:
    """A summary says what a solver reached.

    `gap` is the relative duality gap: how far `objective` may be from the least. The count has none, and its
    `gap` says how far the solution is from a fixed point.
    """

    tau: float
    lam: float
    objective: float
    gap: float
    iterations: int
    rank: int
    active_pixels: int
    pixels: int

    @property
    def active_share(self) -> float:
        return self.active_pixels / self.pixels

    def report(self, feedback: Feedback, may_be_empty: bool = False) -> None:
        """Note the summary, and warn of a λ that is of no use. An empty sparse image may be the right answer."""
        feedback.note(
            f"τ = {self.tau:.6g}, λ = {self.lam:.6g}: background of rank {self.rank}, {self.active_pixels:,} "
            f"active pixels ({self.active_share:.1%}), gap {self.gap:.1e} after {self.iterations} rounds."
        )
        if self.active_pixels == 0 and not may_be_empty:
            feedback.warn("No pixel is active, so the sparse image is empty. Lower LAMBDA (λ), or leave it empty.")
        elif self.active_share > 0.5:
            feedback.warn(
                f"Most pixels ({self.active_share:.0%}) are active, so the sparse image holds background. "
                "Raise LAMBDA (λ), or leave it empty."
            )


@dataclass(frozen=True)
class Solution:
    """A solution gives each block's parts under the solved model, with one row a pixel.

    `mixed(block, values)` is Cᵀ times `values`, which has a row for each atom. It spares forming C,
    which for thousands of atoms is far larger than the block. It `counts` if its penalty is the count.
    """

    dictionary: np.ndarray
    summary: SolverSummary
    mixed: Callable[[Block, np.ndarray], np.ndarray]
    background: Callable[[Block], np.ndarray]
    noise_filter: np.ndarray
    counts: bool = False

    def coefficients(self, block: Block) -> np.ndarray:
        return self.mixed(block, np.eye(len(self.dictionary)))

    def sparse(self, block: Block) -> np.ndarray:
        return self.mixed(block, self.dictionary)

    def noise(self, block: Block) -> np.ndarray:
        return block.pixels - self.background(block) - self.sparse(block)

    def projected(self, block: Block, of_atoms: np.ndarray, of_noise: np.ndarray) -> list[np.ndarray]:
        """Return Cᵀ times `of_atoms`, and the noise times `of_noise`, without forming any part in all its bands."""
        filtered = self.noise_filter @ of_noise
        sparse, held = np.hsplit(
            self.mixed(block, np.hstack([of_atoms, self.dictionary @ filtered])), [of_atoms.shape[1]]
        )
        return [sparse, product(block.pixels, filtered.astype(block.pixels.dtype)) - held]

    def target_amount(self, block: Block) -> np.ndarray:
        """Return strategy two's score, tᵀAx / tᵀt with t the mean atom."""
        target = self.dictionary.mean(axis=0)
        return self.mixed(block, (self.dictionary @ target / (target @ target))[:, None])[:, 0]

    def ranked_amount(self, block: Block) -> np.ndarray:
        """Return strategy two's score where it is positive, and rank the other pixels below zero.

        They are ranked by how much more of the target they would need to be active.
        """
        amount, lam, whole = self.target_amount(block), self.summary.lam, self._filter @ self.dictionary.mean(axis=0)
        least_pull = np.sqrt(lam * whole) if self.counts else lam / 2 / np.sqrt(len(self.dictionary))
        shortfall = (self.pulls(block) - least_pull) / whole
        return np.where(amount > 0, amount, np.minimum(shortfall, 0))

    def pulls(self, block: Block) -> np.ndarray:
        """Return how strongly each pixel leans towards the mean atom, once the background is discounted."""
        return product(block.pixels, self._filter.astype(block.pixels.dtype)[:, None])[:, 0]

    @cached_property
    def _filter(self) -> np.ndarray:
        return self.noise_filter @ self.dictionary.mean(axis=0)


def warn_of_iteration_limit(rounds: int, feedback: Feedback) -> None:
    feedback.warn(
        f"The solver reached its iteration limit of {rounds} rounds before its tolerance. "
        "Raise LAMBDA (λ) or TOLERANCE; GAP says how far from the optimum it may be."
    )
