"""What every detection method is: from a background and some targets, it makes a scorer of any window."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, Callable, NamedTuple

import numpy as np

from ... import limits
from ...errors import HyperSiftError
from ...feedback import Feedback
from ..background.background_model import BackgroundModel
from ..cubes.blocks import Cube, Window, whole_image
from ..decomposition.model import SolverSettings, SolverSummary
from ..decomposition.srbbh_detector import Neighbourhood
from ..evaluation.threshold import Tail
from ..target import Target

FILL = "fill"
ALL_TARGETS = slice(None)


class Scores(NamedTuple):
    """These are one target's score and further named `bands` in a window, with NaN where there is no data."""

    score: np.ndarray
    bands: Mapping[str, np.ndarray] = MappingProxyType({})


WindowScores = Callable[[Window], list[Scores]]


@dataclass(frozen=True)
class Scorer:
    """A scorer is a fitted method. `on(cube, targets)` scores that cube's windows for a slice of the targets.

    Attributes
    ----------
    summaries : These tell of any model that was solved on the way.
    fits_any_cube : If this is false, `on` takes only the cube to which the method was fitted.
    chance : By a target's position, the tail of its scores by chance, where the scene's own scores would not show it.
    crowded : If targets hide each other from the method, this gives its scorer were they on some share of the scene.
    """

    on: Callable[[Cube, slice], WindowScores]
    summaries: Sequence[SolverSummary] = ()
    fits_any_cube: bool = True
    chance: Mapping[int, Tail] = field(default_factory=dict)
    crowded: Callable[[float], Scorer] | None = None


@dataclass(frozen=True)
class Method:
    """Subclasses give `fit`. The fields say what the method needs, accepts and gives, for all who offer it.

    `tool` is the Processing tool that runs it, and `bands` names what it gives beside the score. `solver` and
    `neighbourhood` are None where it has no such settings. Unless it `repairs`, it takes the scene as it is.
    """

    name: str
    label: str
    tool: str = "classical"
    needs_target: bool = True
    takes_reject: bool = True
    finds_widespread: bool = False
    repairs: bool = False
    bands: tuple[str, ...] = ()
    most_atoms: limits.Limit = limits.ATOMS
    solver: SolverSettings | None = None
    neighbourhood: Neighbourhood | None = None

    def background(
        self, cube: Cube, feedback: Feedback, wavelengths: np.ndarray | None = None
    ) -> BackgroundModel | None:
        """Return the model of the cube that this method needs, if it needs one."""
        return BackgroundModel.of(cube, feedback, wavelengths)

    def fit(self, cube: Cube, background: Any, targets: Sequence[Target], feedback: Feedback) -> Scorer:
        """Return the scorer of the targets. `background` is what the method of that name returns, or a user's own."""
        raise NotImplementedError

    def score_image(
        self, cube: Cube, target: Target, feedback: Feedback, background: BackgroundModel | None = None
    ) -> np.ndarray:
        """Return the score of a whole cube for one target, by contrast alone."""
        self.check([target], feedback)
        scores = self.fit(cube, background or self.background(cube, feedback), [target], feedback).on(cube, ALL_TARGETS)
        return whole_image(cube, lambda window: scores(window)[0].score, feedback)

    @property
    def gives_fill(self) -> bool:
        return FILL in self.bands

    @property
    def settings(self) -> dict[str, Any]:
        """Return the settings by name. The convex penalty goes unsaid, as in the records of earlier surveys."""
        return {name: value for name, value in self._accepted().items() if (name, value) != ("penalty", None)}

    def configured(self, **settings: Any) -> Method:
        """Return the same method with these settings, which it must accept."""
        if unused := [name for name in settings if name not in self._accepted()]:
            accepted = f"It takes {', '.join(self._accepted())}." if self.settings else "Leave it out."
            raise HyperSiftError(f"{self.label} has no setting {', '.join(unused)}. {accepted}")
        groups = {
            key: replace(group, **{name: value for name, value in settings.items() if name in vars(group)})
            for key, group in self._groups().items()
        }
        return replace(self, **groups)

    def check(self, targets: Sequence[Target], feedback: Feedback) -> None:
        """Refuse too many atoms, and warn of look-alikes that it cannot use."""
        for target in targets:
            self.most_atoms.check(len(target.atoms), "The dictionary")
        if not self.takes_reject and any(len(target.rejected) for target in targets):
            feedback.warn(f"{self.label} cannot use REJECT, so look-alikes are not suppressed. detect and ACE can.")

    def _accepted(self) -> dict[str, Any]:
        return {name: value for group in self._groups().values() for name, value in vars(group).items()}

    def _groups(self) -> dict[str, Any]:
        return {key: group for key in ("solver", "neighbourhood") if (group := getattr(self, key))}
