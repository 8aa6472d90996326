"""Pictures for reports: line charts as SVG, and maps as PNG inside SVG."""

from __future__ import annotations

import base64
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from .gdal_access import gdal, gdal_errors

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#882255")
SCORE_RAMP = ("#000004", "#51127c", "#fc8961", "#fcfdbf")  # Background, just under and over the threshold, peak.
_WIDTH, _HEIGHT, _LEFT, _TOP, _RIGHT, _BOTTOM, _LEGEND_ROW = 720, 360, 62, 12, 20, 46, 19
_MOST_POINTS = 3000


@dataclass(frozen=True)
class Line:
    """NaN breaks the line."""

    label: str
    x: np.ndarray
    y: np.ndarray
    dashed: bool = False


class _Axis:
    def __init__(self, values: np.ndarray, start: float, end: float, logarithmic: bool) -> None:
        self._start, self._end, self._logarithmic = start, end, logarithmic
        values = values[np.isfinite(values) & ((values > 0) | (not logarithmic))]
        low, high = (values.min(), values.max()) if len(values) else (0.1, 1)
        if logarithmic:
            low, high = np.floor(np.log10(low)), np.ceil(np.log10(high))
            self.ticks = 10 ** np.arange(min(low, high - 1), high + 1)
        else:
            rough = (high - low or abs(high) or 1) / 8
            step = next(step for factor in (1, 2, 5, 10) if (step := factor * 10 ** np.floor(np.log10(rough))) >= rough)
            self.ticks = step * np.arange(np.floor(low / step), max(np.ceil(high / step), np.floor(low / step) + 1) + 1)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        ends = self.ticks[[0, -1]]
        if self._logarithmic:
            values, ends = np.log(np.maximum(values, ends[0])), np.log(ends)
        return np.interp(values, ends, [self._start, self._end])


def line_chart(lines: Sequence[Line], x_title: str, y_title: str, log_x: bool = False) -> str:
    right, bottom = _WIDTH - _RIGHT, _HEIGHT - _BOTTOM
    across = _Axis(np.concatenate([line.x for line in lines]), _LEFT, right, log_x)
    up = _Axis(np.concatenate([line.y for line in lines]), bottom, _TOP, False)
    parts = [
        f'<path d="M{x:.1f} {_TOP}V{bottom}" stroke="#ddd"/>{_text(x, bottom + 17, f"{tick:g}")}'
        for tick, x in zip(across.ticks, across(across.ticks))
    ]
    parts += [
        f'<path d="M{_LEFT} {y:.1f}H{right}" stroke="#ddd"/>{_text(_LEFT - 6, y + 4, f"{round(tick, 10):g}", "end")}'
        for tick, y in zip(up.ticks, up(up.ticks))
    ]
    parts.append(_text((_LEFT + right) / 2, bottom + 37, x_title))
    parts.append(f'<g transform="rotate(-90)">{_text(-(_TOP + bottom) / 2, 14, y_title)}</g>')
    for index, line in enumerate(lines):
        dashes = ' stroke-dasharray="6 4"' if line.dashed or index >= len(COLOURS) else ""
        stroke = f'fill="none" stroke="{COLOURS[index % len(COLOURS)]}" stroke-width="2"{dashes}'
        y = _HEIGHT + (index + 0.5) * _LEGEND_ROW
        parts.append(f'<path d="{_path(across(line.x), up(line.y))}" {stroke}/>')
        parts.append(f'<path d="M{_LEFT} {y}h26" {stroke}/>{_text(_LEFT + 33, y + 4, line.label[:90], "start")}')
    return _svg(_WIDTH, _HEIGHT + len(lines) * _LEGEND_ROW + 6, parts, f"{y_title} against {x_title}")


def map_picture(colours: np.ndarray, marks: Sequence[tuple[float, float]] = ()) -> str:
    """`colours` is rows x columns x RGBA bytes. `marks` are ringed and numbered, as fractions across and down."""
    zoom = 560 / max(colours.shape[:2])
    width, height = zoom * colours.shape[1], zoom * colours.shape[0]
    data = base64.b64encode(to_png(colours)).decode("ascii")
    parts = [
        f'<image width="{width:.1f}" height="{height:.1f}" style="image-rendering:pixelated" '
        f'href="data:image/png;base64,{data}"/>'
    ]
    for rank, (across, down) in enumerate(marks, 1):
        x, y = across * width, down * height
        label = _text(x + (17 if across < 0.9 else -17), max(y - 7, 13), str(rank))
        parts.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="10" fill="none" stroke="#0ff" stroke-width="1.5"/>')
        parts.append(
            f'<g fill="#0ff" stroke="#000" stroke-width="3" paint-order="stroke" font-weight="bold">{label}</g>'
        )
    return _svg(width, height, parts, "Map")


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


def to_png(colours: np.ndarray) -> bytes:
    path = f"/vsimem/{uuid.uuid4().hex}.png"
    with gdal_errors("A picture cannot be drawn.", strict=True):
        image = gdal.GetDriverByName("MEM").Create("", colours.shape[1], colours.shape[0], 4)
        image.WriteArray(np.ascontiguousarray(colours.transpose(2, 0, 1)))
        gdal.GetDriverByName("PNG").CreateCopy(path, image)
        file = gdal.VSIFOpenL(path, "rb")
        data = gdal.VSIFReadL(1, gdal.VSIStatL(path).size, file)
        gdal.VSIFCloseL(file)
        gdal.Unlink(path)
    return bytes(data)


def _path(x: np.ndarray, y: np.ndarray) -> str:
    step = len(x) // _MOST_POINTS + 1
    x, y = np.append(x[::step], x[-1:]), np.append(y[::step], y[-1:])
    drawn = np.isfinite(x + y)
    continues = np.append(False, drawn[:-1])
    return "".join(
        f"{'L' if joined else 'M'}{a:.1f} {b:.1f}" for a, b, joined in zip(x[drawn], y[drawn], continues[drawn])
    )


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _svg(width: float, height: float, parts: list[str], label: str) -> str:
    return (
        f'<svg viewBox="0 0 {width:.0f} {height:.0f}" width="{width:.0f}" role="img" aria-label="{escape(label)}" '
        f'font-family="sans-serif" font-size="13"><rect width="100%" height="100%" fill="#fff"/>{"".join(parts)}</svg>'
    )
