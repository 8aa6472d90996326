"""Whether a scene and a target can both be reflectance on one scale."""

from __future__ import annotations

import numpy as np

from ...feedback import Feedback

_MOST_SIZE_RATIO = 15


def warn_of_other_scale(typical: np.ndarray, target: np.ndarray, cure: str, feedback: Feedback) -> None:
    ratio = np.abs(typical).mean() / max(np.abs(target).mean(), 1e-30)
    if ratio > _MOST_SIZE_RATIO or ratio < 1 / _MOST_SIZE_RATIO:
        feedback.warn(
            f"The scene's values are {ratio:.2g} times the target's, so they may be on different scales, "
            f"or one may be radiance. {cure}"
        )
