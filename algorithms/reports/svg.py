"""The SVG that charts and maps share."""

from __future__ import annotations

from html import escape


def shortened(text: str, letters: int) -> str:
    """Return the text, cut to so many letters if it has more."""
    return text if len(text) <= letters else f"{text[: letters - 1]}…"


def svg_text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def svg_picture(width: float, height: float, parts: list[str], label: str) -> str:
    return (
        f'<svg viewBox="0 0 {width:.0f} {height:.0f}" width="{width:.0f}" height="{height:.0f}" role="img" '
        f'aria-label="{escape(label)}" '
        f'font-family="sans-serif" font-size="13">'
        f'<rect width="{width:.0f}" height="{height:.0f}" fill="#fff"/>{"".join(parts)}</svg>'
    )
