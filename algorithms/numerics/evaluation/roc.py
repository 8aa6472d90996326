"""Exact ROC curves with ties, in memory that grows with the targets and not with the background."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...errors import HyperSiftError


@dataclass(frozen=True)
class Roc:
    """A ROC curve is held as its corners from (0, 0): how many target and background pixels reach each threshold."""

    thresholds: np.ndarray
    hits: np.ndarray
    false_alarms: np.ndarray
    over_all_pixels: bool = False  # Divide false alarms by all pixels, as the paper does.

    @staticmethod
    def of(targets: np.ndarray, background: Iterable[np.ndarray], over_all_pixels: bool = False) -> Roc:
        """Return the curve from the targets' scores, and the background's in any number of parts."""
        levels, counts = np.unique(targets.astype(np.float64), return_counts=True)
        if not len(levels):
            raise HyperSiftError("The truth marks no target pixel that has a score. Check that it overlays the scores.")
        above, at_least, total = np.zeros(len(levels), int), np.zeros(len(levels), int), 0
        for part in background:
            ordered = np.sort(part).astype(np.float64)
            above += len(part) - np.searchsorted(ordered, levels, "right")
            at_least += len(part) - np.searchsorted(ordered, levels, "left")
            total += len(part)
        if not total:
            raise HyperSiftError("The truth leaves no background pixel. Mark the background 0, or lower GUARD.")
        hits = np.cumsum(counts[::-1])
        # Each level gives two corners: just above it, and at it. Ties make the step between them slope.
        thresholds = np.column_stack([np.nextafter(levels, np.inf), levels])[::-1].ravel()
        alarms = np.column_stack([above, at_least])[::-1].ravel()
        found = np.column_stack([hits - counts[::-1], hits]).ravel()
        corners = np.column_stack([np.r_[0, found, hits[-1]], np.r_[0, alarms, total]])
        new = np.r_[True, np.diff(corners, axis=0).any(axis=1)]
        return Roc(np.r_[np.inf, thresholds, -np.inf][new], corners[new, 0], corners[new, 1], over_all_pixels)

    @property
    def pd(self) -> np.ndarray:
        return self.hits / self.hits[-1]

    @property
    def pfa(self) -> np.ndarray:
        return self.false_alarms / (self.false_alarms[-1] + self.over_all_pixels * self.hits[-1])

    @property
    def auc(self) -> float:
        """Return the area under Pd against Pfa, in which ties count half."""
        return float(np.diff(self.pfa) @ (self.pd[1:] + self.pd[:-1]) / 2)

    def point_at(self, threshold: float, pixels_above: float) -> tuple[float, float]:
        """Return the Pfa and Pd of a threshold that about `pixels_above` pixels exceed, targets included."""
        corner = max(int(np.count_nonzero(self.thresholds > threshold)) - 1, 0)
        alarms = np.clip(
            pixels_above - self.hits[corner], *self.false_alarms[[corner, min(corner + 1, len(self.hits) - 1)]]
        )
        return float(alarms * self.pfa[-1] / self.false_alarms[-1]), float(self.pd[corner])

    def pd_at(self, rate: float) -> float:
        """Return the best Pd of any threshold whose false-alarm rate is at most `rate`."""
        return float(self.pd[self.pfa <= rate].max())
