"""What every detection method is: it fits a background once, and then scores any number of targets against it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Callable, NamedTuple

import numpy as np

from ... import limits
from ...errors import HyperSiftError
from ...feedback import Feedback
from ..cubes.blocks import Cube, Window, whole_image
from ..decomposition.model import SolverSettings, SolverSummary
from ..decomposition.srbbh_detector import Neighbourhood
from ..naming.rivals import Rivals


@dataclass(frozen=True, eq=False)
class Target:
    """A material on a cube's bands: its `atoms` and the look-alikes to reject, each spectra x bands.

    `rivals`, which the targets of one search share, holds all that competes to explain a pixel. `owners` are the places
    of this target's own materials in it, and `kin` of those that are the same thing under another name.
    """

    atoms: np.ndarray
    rejected: np.ndarray
    name: str = ""
    atom_names: Sequence[str] = ()
    rivals: Rivals | None = None
    owners: Sequence[int] = ()
    kin: Sequence[int] = ()

    @cached_property
    def mean(self) -> np.ndarray:
        return self.atoms.mean(axis=0)


class Scores(NamedTuple):
    """One target's images of a window, with NaN where there is no data."""

    score: np.ndarray
    fill: np.ndarray | None = None


@dataclass(frozen=True)
class Scorer:
    """`score` gives any window's scores, one for each target. `summaries` tell of any model solved on the way.

    Detections are checked with the main detector, so a method that has fitted one passes it on.
    """

    score: Callable[[Window], list[Scores]]
    summaries: Sequence[SolverSummary] = ()
    detector: Any = None


Background = Callable[[Sequence[Target], Feedback], Scorer]


@dataclass(frozen=True)
class Method:
    """Subclasses give `fit`. The fields say what the method needs, accepts and gives, for all who offer it.

    `tool` is the Processing tool that runs it. `solver` and `neighbourhood` are None where it has no such settings.
    """

    name: str
    label: str
    tool: str = "classical"
    needs_target: bool = True
    takes_reject: bool = True
    gives_fill: bool = False
    most_atoms: limits.Limit = limits.ATOMS
    solver: SolverSettings | None = None
    neighbourhood: Neighbourhood | None = None

    def fit(self, cube: Cube, feedback: Feedback) -> Background:
        """Learn all that does not depend on the targets."""
        raise NotImplementedError

    @property
    def settings(self) -> dict[str, Any]:
        """Those that it accepts, by name."""
        return {name: value for group in self._groups().values() for name, value in vars(group).items()}

    def configured(self, **settings: Any) -> Method:
        """The same method with these settings, which it must accept."""
        if unused := [name for name in settings if name not in self.settings]:
            accepted = f"It takes {', '.join(self.settings)}." if self.settings else "Leave it out."
            raise HyperSiftError(f"{self.label} has no setting {', '.join(unused)}. {accepted}")
        groups = {
            key: replace(group, **{name: value for name, value in settings.items() if name in vars(group)})
            for key, group in self._groups().items()
        }
        return replace(self, **groups)

    def scorer(self, cube: Cube, targets: Sequence[Target], feedback: Feedback) -> Scorer:
        """Check the targets against what it accepts, fit the background, and aim it at them."""
        for target in targets:
            self.most_atoms.check(len(target.atoms), "The dictionary")
        if not self.takes_reject and any(len(target.rejected) for target in targets):
            feedback.warn(f"{self.label} cannot use REJECT, so look-alikes are not suppressed. detect and ACE can.")
        return self.fit(cube, feedback.part(0, 0.5))(targets, feedback.part(0.5, 1))

    def score_image(self, cube: Cube, target: Target, feedback: Feedback) -> np.ndarray:
        """One target's score over all of a cube that is small enough to hold."""
        scorer = self.scorer(cube, [target], feedback)
        return whole_image(cube, lambda window: scorer.score(window)[0].score, feedback)

    def _groups(self) -> dict[str, Any]:
        return {key: group for key in ("solver", "neighbourhood") if (group := getattr(self, key))}
