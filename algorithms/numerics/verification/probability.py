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


@dataclass(frozen=True)
class Calibration:
    """Priors are log odds against a common mineral. A pair is the intercept and slope of a line in log odds.

    Attributes
    ----------
    familiar, rare, man_made, ground : The priors of those kinds of rival.
    rare_target, own_target : Those of a rare material that was asked for, and of a user's own spectrum.
    asked : What asking for a material adds to its prior.
    temperature : Bands err together, so ratios are divided by the first, plus the second times the target's own.
    unknown, background : From the lead over each, on a scale that is logarithmic for large leads.
    second : The prior that the target is mixed with another material, and the weight of its evidence then.
    lead, margin : For a widespread target, from the identifier's lead over the others, and over the least fit.
    """

    familiar: float = 0.0
    rare: float = -10.6
    man_made: float = -1.7
    ground: float = -1.7
    rare_target: float = -5.4
    own_target: float = 2.0
    asked: float = 0.4
    temperature: tuple[float, float] = (4.5, 0.015)
    unknown: tuple[float, float] = (-1.0, 2.9)
    background: tuple[float, float] = (-10.9, 5.0)
    second: tuple[float, float] = (-3.0, 1.0)
    lead: tuple[float, float] = (-1.0, 10.0)
    margin: tuple[float, float] = (0.0, 5.0)

    def standings(self, evidence: Evidence, is_own: np.ndarray | bool, is_rare: np.ndarray | bool) -> np.ndarray:
        """Return the log odds against the target, as (each kind of rival, unknown, the background) x places."""
        strength = np.maximum(evidence.target, 0)
        leads = (evidence.target - evidence.rivals.T) / (self.temperature[0] + self.temperature[1] * strength)
        priors = np.zeros((len(Kind), len(strength)))
        priors[1:] = np.array([[self.familiar], [self.rare], [self.man_made], [self.ground]])
        # That a spectrum is the user's own makes it no likelier than the ground that it might be confused with.
        priors[: Kind.GROUND] -= np.where(is_own, self.own_target, np.where(is_rare, self.rare_target, 0))
        unknown = self.unknown[0] + self.unknown[1] * np.arcsinh((evidence.target - evidence.unknown) / 10)
        background = self.background[0] + self.background[1] * np.arcsinh(evidence.target / 20)
        return np.vstack([priors - self.asked - leads, -unknown, -background])

    def of_contrast(self, evidence: Evidence, is_own: np.ndarray | bool, is_rare: np.ndarray | bool) -> np.ndarray:
        """Return the probability that the target is what makes each place differ from its surroundings."""
        return _logistic(-log_sum(self.standings(evidence, is_own, is_rare)))

    def of_second(self, evidence: Evidence, is_own: np.ndarray | bool, is_rare: np.ndarray | bool) -> np.ndarray:
        """Return the same from the evidence beside another material."""
        return _logistic(self.second[0] - self.second[1] * log_sum(self.standings(evidence, is_own, is_rare)))

    def of_presence(self, leads: Leads) -> np.ndarray:
        """Return the probability that the target is in the ground itself."""
        odds = [self.lead[0] + self.lead[1] * leads.over_rivals, self.margin[0] + self.margin[1] * leads.over_least_fit]
        return _logistic(-log_sum(-np.array(odds)))


CALIBRATION = Calibration()


def status_of(probability: float) -> str:
    return CONFIRMED if probability >= LEAST_CONFIRMED else POSSIBLE if probability >= LEAST_POSSIBLE else REJECTED


def _logistic(log_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.clip(log_odds, -30, 30)))
