"""Clouds and their shadows, found from the scene alone.

Roofs, salt and snow are bright and white too, and lakes and basalt are dark. So a cloud must have the absorptions of
water or ice, and a shadow of its own shape, and all shadows must lie the same way from their clouds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import scipy
from ...feedback import Feedback
from ..cubes.blas import product
from ..cubes.blocks import Cube
from ..radiance.sunlight import Sunlight
from ..robust import TINY, RobustScale

CLEAR, CLOUD, SHADOW = 0, 1, 2
_COLOURS_NM = ((420, 520), (620, 690), (775, 890), (1600, 1700), (2030, 2090), (2210, 2270))
_BLUE, _RED, _NEAR, _SHORT, _WET, _DRY = range(6)
_MATCHING_SIDE = 400


@dataclass(frozen=True)
class CloudSettings:
    """A pair is the least and the greatest of a ratio of reflectances.

    Attributes
    ----------
    least_blue, over_ground : A cloud's blue reaches the first, and is so many times that of the scene's darker ground.
    whiteness : Its red and its near infrared, against its blue.
    short_wave, recovery : Its 1.65 µm against its near infrared, which is lower in snow, and its 2.24 against 2.06 µm.
    least_share : With less of the scene like that, no cloud is looked for.
    fringe, thin : Within so many pixels, ground that is this share of the way to a cloud's blue is under its edge.
    dark : A shadow's near infrared is below this share of the scene's usual.
    least_match : By so much is more of the shifted clouds dark than of the ground around them.
    least_seen : The share of the clouds whose shadows must be in view, with the short-wave test and without it.
    """

    least_blue: float = 0.3
    over_ground: float = 2.0
    whiteness: tuple[float, float] = (0.75, 1.25)
    short_wave: tuple[float, float] = (0.33, 0.97)
    recovery: float = 1.08
    least_share: float = 0.002
    fringe: int = 3
    thin: float = 0.2
    dark: float = 0.5
    least_match: float = 0.5
    least_seen: tuple[float, float] = (0.1, 0.35)


CLOUDS = CloudSettings()


class CloudFinder:
    """This knows which pixels of one scene look like cloud. `share` of the given ones do."""

    def __init__(self, pixels: np.ndarray, centres: np.ndarray, widths: np.ndarray, is_radiance: bool) -> None:
        members = np.array([(centres > start) & (centres < stop) for start, stop in _COLOURS_NM], np.float32).T
        light = Sunlight.roughly(centres, float(np.median(widths))).lit if is_radiance else np.ones(len(centres))
        self._means, is_seen = (members / (light @ members + TINY)).astype(np.float32), members.any(axis=0)
        self.sees_water, self._last = bool(is_seen[_SHORT:].all()), _SHORT if is_seen[_SHORT] else _NEAR
        colours = product(pixels, self._means)
        if is_radiance:  # Its unit is unknown, so the ground is given a usual brightness.
            self._means *= (scale := 0.3 / (abs(np.median(colours[:, _NEAR])) + TINY))
            colours *= scale
        self._least_blue = max(CLOUDS.least_blue, CLOUDS.over_ground * np.quantile(colours[:, _BLUE], 0.2))
        self.share = float(self._is_cloud(colours).mean()) if is_seen[:_SHORT].all() else 0

    def cloud_map(self, cube: Cube, feedback: Feedback) -> np.ndarray | None:
        """Return CLEAR, CLOUD or SHADOW for each pixel, or None if no shadows bear the clouds out."""
        is_core, is_valid = np.zeros((2, *cube.shape[:2]), bool)
        colours = np.zeros((3, *cube.shape[:2]), np.float16)
        for block in cube.blocks(feedback):
            found, where = product(block.pixels, self._means), block.window.slices
            is_core[where], is_valid[where] = self._is_cloud(found).reshape(block.valid.shape), block.valid
            colours[(slice(None), *where)] = found.T[[_BLUE, _NEAR, self._last]].reshape(3, *block.valid.shape)
        is_core = scipy("ndimage").binary_opening(is_core, np.ones((2, 2)))
        is_ground = is_valid & ~_grown(is_core, CLOUDS.fringe)
        if not (is_core.any() and is_ground.any()):
            return None
        blue, usual_near = (_quantile(colours[0], is_ground), _quantile(colours[1], is_ground, 0.7))
        is_cloud = is_valid & ~is_ground & (colours[0] > blue + CLOUDS.thin * (_quantile(colours[0], is_core) - blue))
        is_open, is_dark = is_valid & ~is_cloud, colours[1] < CLOUDS.dark * usual_near
        offset = _shadow_offset(is_cloud, is_dark & is_open, is_open, CLOUDS.least_seen[not self.sees_water])
        if offset is None:
            return None
        is_shadow = is_open & is_dark & _shifted(_grown(is_cloud, CLOUDS.fringe), offset)
        # Clouds beyond the scene's edge cast shadows too, and those look like the others.
        is_unseen = is_open & is_dark & ~_shifted(is_valid, offset)
        logarithms = [np.log(np.maximum(colours[:, each].T, 0.005, dtype="f4")) for each in (is_shadow, is_unseen)]
        is_unseen[is_unseen] = (abs(RobustScale.of(logarithms[0])(logarithms[1])) < 4).all(axis=1)
        is_shadow |= _grown(scipy("ndimage").binary_opening(is_unseen, np.ones((2, 2))), 2) & is_open & is_dark
        return is_cloud * np.uint8(CLOUD) + is_shadow * np.uint8(SHADOW)

    def _is_cloud(self, colours: np.ndarray) -> np.ndarray:
        def within(upper: int, lower: int, bounds: tuple[float, float]) -> np.ndarray:
            return (colours[:, upper] > bounds[0] * colours[:, lower]) & (
                colours[:, upper] < bounds[1] * colours[:, lower]
            )

        is_white = within(_RED, _BLUE, CLOUDS.whiteness) & within(_NEAR, _BLUE, CLOUDS.whiteness)
        is_wet = within(_SHORT, _NEAR, CLOUDS.short_wave) & (colours[:, _DRY] > CLOUDS.recovery * colours[:, _WET])
        return (colours[:, _BLUE] > self._least_blue) & is_white & (is_wet | (not self.sees_water))


def _shadow_offset(
    is_cloud: np.ndarray, is_dark: np.ndarray, is_open: np.ndarray, least_seen: float
) -> tuple[int, int] | None:
    """Return the rows and columns from clouds to their shadows, by cross-correlation, or None if no shift matches."""
    step = -(-max(is_cloud.shape) // _MATCHING_SIDE)
    is_cloud, is_dark, is_open = (each[::step, ::step] for each in (is_cloud, is_dark, is_open))
    size, fft = 2 * np.array(is_cloud.shape), np.fft
    rim = _grown(is_cloud, 4) & ~_grown(is_cloud, 1)
    grounds, masks = fft.rfft2([is_dark, is_open], size), fft.rfft2([is_cloud, rim], size).conj()
    (dark, dark_around), (seen, seen_around) = fft.irfft2(grounds[:, None] * masks, size)
    matches = dark / np.maximum(seen, 1) - dark_around / np.maximum(seen_around, 1)
    is_enough = (seen > max(least_seen * is_cloud.sum(), 8)) & (seen_around > 8) & (matches > CLOUDS.least_match)
    if not is_enough.any():
        return None
    best = np.unravel_index(np.where(is_enough, matches * np.sqrt(abs(seen)), 0).argmax(), matches.shape)
    down, across = step * ((best + size // 2) % size - size // 2)
    return int(down), int(across)


def _grown(mask: np.ndarray, pixels: int) -> np.ndarray:
    return scipy("ndimage").maximum_filter(mask, 2 * pixels + 1)


def _shifted(mask: np.ndarray, offset: tuple[int, int]) -> np.ndarray:
    return scipy("ndimage").shift(mask, offset, order=0)


def _quantile(image: np.ndarray, where: np.ndarray, quantile: float = 0.5) -> float:
    values = image[where]
    return float(np.quantile(values[:: len(values) // 50_000 + 1].astype(float), quantile))
