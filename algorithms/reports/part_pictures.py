"""The paper's picture: the scene, its background, the sparse image and the noise, in colour."""

from __future__ import annotations

import numpy as np

PARTS = SCENE, BACKGROUND, SPARSE, NOISE = "Scene", "Background", "Sparse", "Noise"
_FAINTEST = (
    0.001  # Of the scene's white. Below this the stretch of the small parts is linear, and above it logarithmic.
)
_LOUDEST_NOISE = 0.1
_LEAST_LIT = 0.25  # An active pixel shows, however little it holds.
_SAMPLE = 4000


def part_pictures(scene: np.ndarray, sparse: np.ndarray, noise: np.ndarray) -> dict[str, np.ndarray]:
    """Return each part as RGBA bytes, from three bands of each (rows x columns x 3, NaN where there is no data).

    Every stretch depends on the scene alone, so that a picture changes only when its part does.
    """
    valid = np.isfinite(scene).all(axis=2)
    sample = scene[valid][:: valid.sum() // _SAMPLE + 1]
    low, high = np.percentile(sample, [2, 98], axis=0).astype(np.float32)
    span, white = np.maximum(high - low, 1e-12), max(float(np.abs(high).max()), 1e-12)

    def faint(part: np.ndarray, most: float) -> np.ndarray:
        return np.arcsinh(part / np.float32(_FAINTEST * white)) / np.float32(np.arcsinh(most / _FAINTEST))

    shades = (
        (scene - low) / span,
        (scene - sparse - noise - low) / span,
        (sparse != 0) * (_LEAST_LIT + (1 - _LEAST_LIT) * faint(np.abs(sparse), 1)),
        0.5 + 0.5 * faint(noise, _LOUDEST_NOISE),
    )
    pictures = np.zeros((len(PARTS), *valid.shape, 4), np.uint8)
    pictures[..., 3] = 255 * valid
    for picture, shade in zip(pictures, shades):
        picture[..., :3] = 255 * np.fmin(np.fmax(shade, 0), 1)
    return dict(zip(PARTS, pictures))
