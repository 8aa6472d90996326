"""The colours of charts and maps, in reports and in QGIS alike."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#882255")
SCORE_RAMP = ("#000004", "#51127c", "#fc8961", "#fcfdbf")  # Background, just under and over the threshold, peak.


def stretched_colours(image: np.ndarray) -> np.ndarray:
    """Three bands as RGBA bytes, each stretched between its 2nd and 98th percentile."""
    valid = np.isfinite(image).all(axis=2)
    low, high = np.percentile(image[valid], [2, 98], axis=0)
    colours = np.clip(np.nan_to_num((image - low) / np.maximum(high - low, 1e-12)), 0, 1)
    return (255 * np.dstack([colours, valid])).astype(np.uint8)


def score_colours(score: np.ndarray, stops: Sequence[float]) -> np.ndarray:
    """A score as RGBA bytes, with one of `stops` for each colour of SCORE_RAMP."""
    ramp = np.array([list(bytes.fromhex(colour[1:])) for colour in SCORE_RAMP])
    channels = [np.interp(np.nan_to_num(score), stops, channel) for channel in ramp.T]
    return np.dstack([*channels, 255 * np.isfinite(score)]).astype(np.uint8)
