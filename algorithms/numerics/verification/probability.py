"""From the evidence at a place to the probability that it holds the target, and from that to a status.

The target must beat four alternatives: another material, ordinary ground, an unknown material, and nothing but the
background. Each has odds against the target, and the odds add. `make bench ONLY=calibration` fits and checks them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..identification.identifier import Leads
from .likelihood import log_sum
from .rivals import Kind

CONFIRMED, POSSIBLE, REJECTED = STATUSES = "confirmed", "possible", "rejected"
LEAST_CONFIRMED, LEAST_POSSIBLE = 2 / 3, 0.1


class Evidence(NamedTuple):
    """These are log likelihood ratios against the background, for some places. `rivals` has the best of each `Kind`."""

    target: np.ndarray
    rivals: np.ndarray
    unknown: np.ndarray


class Standings(NamedTuple):
    """These are the log odds of each alternative against the target. `rivals` is each `Kind` x places."""

    rivals: np.ndarray
    unknown: np.ndarray
    background: np.ndarray

    @property
    def total(self) -> np.ndarray:
        """Return the log odds of all the alternatives together."""
        return log_sum(np.vstack(self))


@dataclass(frozen=True)
class Calibration:
    """Priors are log odds against a common mineral. A pair is the intercept and slope of a line in log odds.

    Attributes
    ----------
    familiar, rare, man_made, ground, rare_twin : The priors of those kinds of rival. Land's is 0, and a
        user's own spectrum has the target's.
    common_target, familiar_target, rare_target, own_target : Those of each kind of target.
    own_lead : What a user's own spectrum gains against "unknown" and the background.
    temperature : Bands err together, so ratios are divided by the first, plus the second times the target's own.
    unknown, background : From the lead over each, on a scale that is logarithmic for large leads.
    second : From the log odds of the target beside another material.
    lead, margin : For a widespread target, from the identifier's lead over the others, and over the least fit.
    """

    familiar: float = -2.6
    rare: float = -1.5
    man_made: float = -3.0
    ground: float = -2.7
    rare_twin: float = -19.5
    common_target: float = 1.0
    familiar_target: float = -1.6
    rare_target: float = -4.0
    own_target: float = 3.0
    own_lead: float = 2.0
    temperature: tuple[float, float] = (3.2, 0.008)
    unknown: tuple[float, float] = (-2.8, 4.2)
    background: tuple[float, float] = (-11.1, 5.25)
    second: tuple[float, float] = (4.2, 0.8)
    lead: tuple[float, float] = (-1.0, 10.0)
    margin: tuple[float, float] = (0.0, 5.0)

    def standings(self, evidence: Evidence, kind: np.ndarray | Kind) -> Standings:
        """Return the log odds against a target of that kind."""
        temperatures = self.temperature[0] + self.temperature[1] * np.maximum(evidence.target, 0)
        leads, is_own = (evidence.target - evidence.rivals.T) / temperatures, kind == Kind.OWN
        listed = np.take([self.common_target, self.familiar_target, self.rare_target], kind, mode="clip")
        prior = np.where(is_own, self.own_target, listed)
        # That a spectrum is the user's own makes it no likelier than the ground that it might be confused with.
        ground, land = np.add.outer([self.ground, 0], np.maximum(prior - self.common_target, 0))
        priors = [0, self.familiar, self.rare, self.man_made, ground, self.rare_twin, np.maximum(prior, 0), land]
        rivals = np.array([each - prior - lead for each, lead in zip(priors, leads)])
        unknown = self.unknown[0] + self.unknown[1] * np.arcsinh((evidence.target - evidence.unknown) / 10)
        own_lead = self.own_lead * is_own
        return Standings(rivals, -unknown - own_lead, -self.stands_out(evidence.target) - own_lead)

    def stands_out(self, ratios: np.ndarray) -> np.ndarray:
        """Return the log odds that a material with these ratios is more than the background."""
        return self.background[0] + self.background[1] * np.arcsinh(ratios / 20)

    def of_contrast(self, evidence: Evidence, kind: np.ndarray | Kind) -> np.ndarray:
        """Return the probability that the target is what makes each place differ from its surroundings."""
        return _logistic(-self.standings(evidence, kind).total)

    def of_second(self, evidence: Evidence, kind: np.ndarray | Kind) -> np.ndarray:
        """Return the same from the evidence beside another material."""
        return _logistic(self.second[0] - self.second[1] * self.standings(evidence, kind).total)

    def of_presence(self, leads: Leads) -> np.ndarray:
        """Return the probability that the target is in the ground itself."""
        odds = [self.lead[0] + self.lead[1] * leads.over_rivals, self.margin[0] + self.margin[1] * leads.over_least_fit]
        return _logistic(-log_sum(-np.array(odds)))


CALIBRATION = Calibration()


def status_of(probability: float) -> str:
    return CONFIRMED if probability >= LEAST_CONFIRMED else POSSIBLE if probability >= LEAST_POSSIBLE else REJECTED


def _logistic(log_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.clip(log_odds, -30, 30)))
