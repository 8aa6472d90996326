"""From the contest and a detection's contrast to its status. docs/method.md explains the margins."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .reference import RARE
from .rivals import UNKNOWN, Rivals

CONFIRMED, POSSIBLE, REJECTED = STATUSES = "confirmed", "possible", "rejected"

# All are in units of log likelihood, but for the contrast, which is in those of the score.
_OVER_BACKGROUND, _RARE_TARGET = 26.0, 20.0
_CONTRAST, _STRENGTH_AS_CONTRAST = 8.0, 0.06
_OVER_UNKNOWN, _BEHIND = 8.0, 2.0
_RARE_HANDICAP, _RARE_SHARE, _MOST_STRENGTH = 25.0, 0.2, 200.0
_STRANGER = 4.0
_MAY_BE_SECOND, _IS_SECOND = 10.0, 50.0
_TUNED_PIXELS = 5000


class Check(NamedTuple):
    """Empty where a detection was not checked."""

    status: str = ""
    best_match: str = ""
    runner_up: str = ""
    fill: float = math.nan


class Judge:
    """Of one target, among `pixels`: the more there are, the more a detection must show.

    Its methods take a contest's likelihoods, and the detections' `contrasts`: their scores less the usual threshold.
    """

    def __init__(self, rivals: Rivals, own: Sequence[int], kin: Sequence[int], pixels: int) -> None:
        self._labels, self._own, self._kin = np.array([*rivals.labels, UNKNOWN], object), list(own), list(kin)
        rarity = rivals.reference.rarity[np.unique(rivals.reference.owners, return_index=True)[1]]
        self._is_rare = (rarity == RARE) & ~rivals.is_given
        # A material that only the user's library knows was probably measured for this ground. The reference's were not.
        self._is_local = bool(rivals.is_local[self._own].all())
        is_unlisted = np.array([label == UNKNOWN for label in rivals.labels])
        self._handicaps = _STRANGER * (~rivals.is_given & self._is_local | is_unlisted)
        is_unlikely = rarity[self._own].min() == RARE and not rivals.is_given.all()
        self._least_strength = _OVER_BACKGROUND + math.log(max(pixels, _TUNED_PIXELS)) + _RARE_TARGET * is_unlikely
        self._least_strength += math.inf if rivals.is_rough else 0
        self._least_contrast = _CONTRAST + math.log(max(pixels / _TUNED_PIXELS, 1)) / 2

    def checks(self, likelihoods: np.ndarray, contrasts: np.ndarray, fills: np.ndarray) -> list[Check]:
        standings = self._standings(likelihoods)
        own, rival = self._own_and_rival(standings)
        is_other = (rival > own + _BEHIND) & (rival > likelihoods[:, -1] + _OVER_BACKGROUND)
        is_confirmed = self._is_clear(own - likelihoods[:, -1], contrasts) & (own > rival)
        if not self._is_local:  # A rare material that fits better does not reject a mineral, but leaves it in doubt.
            is_confirmed &= own + _BEHIND > np.delete(likelihoods[:, :-1], self._kin, axis=1).max(axis=1)
        statuses = np.select([is_confirmed, is_other], [CONFIRMED, REJECTED], POSSIBLE).tolist()
        rows = zip(statuses, self._leaders(standings), fills.tolist())
        return [Check(status, best, second, fill) for status, (best, second), fill in rows]

    def may_be_mixed(self, likelihoods: np.ndarray, contrasts: np.ndarray) -> np.ndarray:
        """Which stand out towards the target, though it does not win alone."""
        own, rival = self._own_and_rival(self._standings(likelihoods))
        return (
            (own <= rival)
            & (contrasts > self._least_contrast / 2)
            & self._is_clear(own - likelihoods[:, -1], contrasts)
        )

    def best_other(self, likelihoods: np.ndarray) -> np.ndarray:
        """The place of the best material that is not the target."""
        standings = self._standings(likelihoods)[:, :-1]
        standings[:, self._own] = -np.inf
        return standings.argmax(axis=1)

    def as_second(self, beside: np.ndarray, alone: np.ndarray) -> list[str]:
        """Statuses, by how much better the target and a partner explain a pixel than it and another, or any alone."""
        others = np.delete(np.maximum(beside, alone), self._own + self._kin, axis=1)
        others[:, -2] += _OVER_UNKNOWN
        leads = beside[:, self._own].max(axis=1) - others.max(axis=1)
        return list(np.select([leads > _IS_SECOND, leads > _MAY_BE_SECOND], [CONFIRMED, POSSIBLE], REJECTED).tolist())

    def _is_clear(self, strengths: np.ndarray, contrasts: np.ndarray) -> np.ndarray:
        return (strengths > self._least_strength) & (
            contrasts + _STRENGTH_AS_CONTRAST * strengths > self._least_contrast
        )

    def _standings(self, likelihoods: np.ndarray) -> np.ndarray:
        """Of the materials and unknown. Among hundreds, some rare one always fits a little better."""
        strength = np.clip(likelihoods[:, self._own].max(axis=1) - likelihoods[:, -1], 0, _MOST_STRENGTH)[:, None]
        handicaps = self._handicaps + self._is_rare * (_RARE_HANDICAP + _RARE_SHARE * strength)
        handicaps[:, self._kin] = np.inf
        return np.column_stack([likelihoods[:, :-2] - handicaps, likelihoods[:, -2] + _OVER_UNKNOWN])

    def _own_and_rival(self, standings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return standings[:, self._own].max(axis=1), np.delete(standings, self._own, axis=1).max(axis=1)

    def _leaders(self, standings: np.ndarray) -> list[list[str]]:
        """The best label of each row, and the best that differs from it; empty if none does."""
        first = self._labels[standings.argmax(axis=1)]
        others = np.where(self._labels == first[:, None], -np.inf, standings)
        second = np.where(others.max(axis=1) > -np.inf, self._labels[others.argmax(axis=1)], "")
        return list(np.column_stack([first, second]).tolist())
