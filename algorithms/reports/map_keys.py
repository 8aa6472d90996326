"""What stands beside a map to explain its colours: a colour bar or a legend, as SVG."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from .colours import score_colours
from .svg import shortened, svg_text

_BAR_HEIGHT, _BAR_STEPS, _ROW, _LETTER_WIDTH = 160, 40, 19, 7.2
_MOST_KEYS, _LONGEST_LABEL = 16, 26


class MapKey(NamedTuple):
    """This is a drawing of that size, whose top left corner is at 0, 0."""

    width: float = 0
    height: float = 0
    svg: str = ""


def colour_bar(title: str, colours: np.ndarray, labels: Sequence[str]) -> MapKey:
    """Return a bar of these rows of RGB bytes, from the bottom up, with the labels evenly spaced along it."""
    top, step = _ROW + 8, _BAR_HEIGHT / len(colours)
    parts = [svg_text(0, 13, title, "start")]
    parts += [
        f'<rect y="{top + index * step:.1f}" width="14" height="{step + 0.5:.1f}" fill="#{bytes(colour).hex()}"/>'
        for index, colour in enumerate(colours[::-1, :3].astype(np.uint8))
    ]
    parts.append(f'<rect y="{top}" width="14" height="{_BAR_HEIGHT}" fill="none" stroke="#888"/>')
    for y, label in zip(np.linspace(top + _BAR_HEIGHT, top, len(labels)), labels):
        parts.append(f'<path d="M14 {y:.1f}h4" stroke="#888"/>{svg_text(21, y + 4, label, "start")}')
    width = _LETTER_WIDTH * max(len(title), 3 + max(map(len, labels)))
    return MapKey(width, top + _BAR_HEIGHT + 8, "".join(parts))


def ramp_bar(title: str, stops: Sequence[float], form: str = "{:.2g}") -> MapKey:
    """Return the bar of a map that `score_colours` drew with evenly spaced stops."""
    colours = score_colours(np.linspace(stops[0], stops[-1], _BAR_STEPS)[None], stops)[0]
    return colour_bar(title, colours, [form.format(value) for value in np.linspace(stops[0], stops[-1], 3)])


def score_bar(stops: Sequence[float]) -> MapKey:
    """Return the bar of a score, with its threshold in the middle."""
    values = np.concatenate([np.linspace(low, high, _BAR_STEPS // 2) for low, high in (stops[:2], stops[2:])])
    labels = [f"{stops[0]:.3g}", f"{stops[1]:.3g} threshold", f"{stops[3]:.3g} or more"]
    return colour_bar("Score", score_colours(values[None], stops)[0], labels)


def grey_bar(title: str, low: float, high: float) -> MapKey:
    greys = np.linspace([0] * 3, [255] * 3, _BAR_STEPS)
    return colour_bar(title, greys, [f"{value:.3g}" for value in (low, (low + high) / 2, high)])


def legend(keys: Sequence[tuple[str, str]]) -> MapKey:
    """Return a legend of the first labels, each with its colour, and a count of the others."""
    labels, parts = [shortened(label, _LONGEST_LABEL) for label, _ in keys[:_MOST_KEYS]], []
    labels += [f"and {len(keys) - _MOST_KEYS} more"] * (len(keys) > _MOST_KEYS)
    for index, (_, colour) in enumerate(keys[:_MOST_KEYS]):
        parts.append(f'<rect y="{index * _ROW + 2}" width="13" height="13" fill="{escape(colour)}" stroke="#888"/>')
    parts += [svg_text(19, index * _ROW + 13, label, "start") for index, label in enumerate(labels)]
    return MapKey(19 + _LETTER_WIDTH * max(map(len, labels), default=0), _ROW * len(labels), "".join(parts))
