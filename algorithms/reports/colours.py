"""The colours of charts and maps, in reports and in QGIS alike."""

from __future__ import annotations

import colorsys
import hashlib
from collections.abc import Sequence

import numpy as np

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#882255")
SCORE_RAMP = ("#000004", "#51127c", "#fc8961", "#fcfdbf")  # Background, just under and over the threshold, peak.
_UNNAMED, _LIGHTEST_LINE = "#202020", 165
# Those that often meet on one map are set well apart. Any other takes its colour from its name.
_MATERIAL_COLOURS = {
    "cloud": "#ff5ad2",
    "cloud shadow": "#00c8ff",
    "alunite": "#e6194b",
    "kaolinite": "#ffe119",
    "halloysite": "#c9b037",
    "dickite": "#f58231",
    "pyrophyllite": "#ff9ecb",
    "muscovite": "#4363d8",
    "illite": "#42d4f4",
    "montmorillonite": "#911eb4",
    "chalcedony": "#e6e6fa",
    "opal": "#c4b5e0",
    "buddingtonite": "#f032e6",
    "calcite": "#aaffc3",
    "dolomite": "#469990",
    "chlorite": "#808000",
    "gypsum": "#fffac8",
    "hematite": "#b22222",
    "goethite": "#d98c21",
    "jarosite": "#bfef45",
    "green vegetation": "#228b22",
    "dry vegetation": "#c8ad7f",
    "soil": "#8b5a2b",
    "water": "#0b3d91",
    "snow": "#ffffff",
}


def stretched_colours(image: np.ndarray) -> np.ndarray:
    """Return three bands as RGBA bytes, each stretched between its 2nd and 98th percentile."""
    valid = np.isfinite(image).all(axis=2)
    low, high = np.percentile(image[valid], [2, 98], axis=0)
    colours = np.clip(np.nan_to_num((image - low) / np.maximum(high - low, 1e-12)), 0, 1)
    return (255 * np.dstack([colours, valid])).astype(np.uint8)


def score_colours(score: np.ndarray, stops: Sequence[float]) -> np.ndarray:
    """Return a score as RGBA bytes, with one of `stops` for each colour of SCORE_RAMP."""
    ramp = np.array([list(bytes.fromhex(colour[1:])) for colour in SCORE_RAMP])
    channels = [np.interp(np.nan_to_num(score), stops, channel) for channel in ramp.T]
    return np.dstack([*channels, 255 * np.isfinite(score)]).astype(np.uint8)


def material_colour(material: str) -> str:
    """Return the material's colour, which is the same in every scene and with every library."""
    if material.lower() in _MATERIAL_COLOURS:
        return _MATERIAL_COLOURS[material.lower()]
    hue, lightness, saturation = (byte / 255 for byte in hashlib.sha256(material.lower().encode()).digest()[:3])
    channels = colorsys.hls_to_rgb(hue, 0.35 + 0.35 * lightness, 0.4 + 0.5 * saturation)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()


def line_colour(material: str) -> str:
    """Return the material's colour, darkened if a thin line of it would be lost on white."""
    channels = np.array(list(bytes.fromhex(material_colour(material)[1:])))
    darkened = channels * min(_LIGHTEST_LINE / max(channels @ [0.3, 0.59, 0.11], 1), 1)
    return "#" + bytes(darkened.astype(np.uint8)).hex()


def code_colours(codes: np.ndarray, materials: Sequence[str]) -> np.ndarray:
    """Return a map of codes, with 0 for none and NaN for no data, as RGBA bytes."""
    table = np.array([list(bytes.fromhex(colour[1:])) for colour in [_UNNAMED, *map(material_colour, materials)]])
    return np.dstack([table[np.nan_to_num(codes).astype(int)], 255 * np.isfinite(codes)]).astype(np.uint8)
