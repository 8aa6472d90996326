"""The classical tool."""

from __future__ import annotations

from typing import Any

from ..feedback import Feedback
from ..jobs.scoring import score
from ..numerics.classical import DETECTORS
from ..numerics.methods import METHODS, Method
from . import parameters as p
from .given import Given
from .styles import score_style
from .tool import DETECT, Definition, Tool


class Classical(Tool):
    """Scores a scene with ACE, the matched filter or another classical detector, for comparison.

    All take the mean of the target's spectra, except TCIMF, which passes each of them, and RX, which finds
    anomalies and needs no target. ACE and Kelly keep their sign, so the target's opposite scores low. Look-
    alikes are projected out of the target.
    """

    ID, TITLE, GROUP = "classical", "Classical detectors", DETECT

    def declare(self) -> list[Definition]:
        return [
            *p.scene(),
            *p.targets(),
            p.reject(),
            p.choice("METHOD", "Method", "The detector.", [METHODS[name] for name in DETECTORS]),
            p.score_output(),
        ]

    def execute(self, given: Given, feedback: Feedback) -> dict[str, Any]:
        method = Method(list(DETECTORS)[given.choice("METHOD")])
        score(given.scene(), given.targets(), method, given.output("SCORE", score_style), feedback)
        return {}
