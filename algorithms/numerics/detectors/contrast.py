"""How far each pixel stands out from its surroundings towards each target. docs/method.md explains the terms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..cubes.blas import gram, product
from ..cubes.blocks import Block, chunks
from ..cubes.moments import Covariance, Moments
from ..cubes.neighbours import local_means, neighbours_sum
from ..cubes.surroundings import Surroundings
from .classical import TINY, project_out
from .cleaning import RobustScale, arcsinh, fisher_z, is_like, support
from .method import Target

ATOM_SPREAD = 30.0  # How firmly the target is turned away from the directions in which its atoms differ.
ODDNESS_RANGE = (0.0, 5.0)  # Being odd helps a little, and can never make a detection alone.
_CHUNK = 512


class Terms(NamedTuple):
    """Images with a band for each target; all but the fill are in robust deviations."""

    sharp: np.ndarray
    broad: np.ndarray
    oddness: np.ndarray
    plain_cosine: np.ndarray
    plain_filter: np.ndarray
    support: np.ndarray
    company: np.ndarray
    fill: np.ndarray


class _Projection(NamedTuple):
    """Pixels along the local axes, the smooth ones and the aims; the clean and plain cosines; the plain filters."""

    rotated: np.ndarray
    smooth: np.ndarray
    aimed: np.ndarray
    cosines: np.ndarray
    amounts: np.ndarray


class Contrast:
    """One background for all the targets. `of_sample` are the terms of the sample that set their scale."""

    def __init__(self, sample: Block, everything: Moments, around: Surroundings, targets: Sequence[Target]) -> None:
        local, variances = around.local, around.local.variances
        metrics = np.stack([1 / variances, variances**-0.5, 1 / (variances + 10 * np.median(variances))], axis=1)
        aims = np.empty((3, len(targets), len(variances)))
        for index, target in enumerate(targets):
            atoms, rejected = ((each - around.mean) @ local.axes for each in (target.atoms, target.rejected))
            aims[0, index] = _turned(atoms, rejected, np.sqrt(metrics[:, 0]), ATOM_SPREAD)
            aims[1, index] = _turned(atoms, rejected, np.sqrt(metrics[:, 1]), 0)
            aims[2, index] = atoms.mean(axis=0)
        filters, patterns = aims * metrics.T[[0, 1, 0], None], around.patterns @ local.axes
        self._energies = (aims[[0, 1, 0]] * filters).sum(axis=2).astype(np.float32)
        cleaned = [_unit_filter(target, around.mean, around.overall) for target in targets]
        plain = [_unit_filter(target, everything.mean, everything.covariance) for target in targets]
        self._mean, self._roughness = around.mean, around.roughness.astype(np.float32)
        filters = filters.reshape(-1, len(variances)).T
        aimed = local.axes @ filters[:, : 2 * len(targets)]
        self._axes, self._probes, self._metrics, self._patterns, self._pattern_filters = (
            np.ascontiguousarray(matrix, np.float32)
            for matrix in (
                local.axes,
                np.column_stack([*cleaned, *plain, aimed, around.smooth]),
                metrics,
                patterns,
                patterns @ filters,
            )
        )
        self._pattern_products = np.hstack([patterns * metric @ patterns.T for metric in metrics.T[:2]]).astype("f4")
        projection = self._project(sample)
        self._likeness_scale = RobustScale.of(projection.cosines[sample.valid.ravel(), : len(targets)])
        measured, likeness, fill = self._measure(projection, sample.valid)
        self._scale = RobustScale.of(measured[sample.valid])
        self.of_sample = self._terms(measured, likeness, fill)

    def terms(self, block: Block) -> Terms:
        """Those within LOCAL_MARGIN + 1 of the block's edge lack neighbours."""
        return self._terms(*self._measure(self._project(block), block.valid))

    def whitened(self, block: Block) -> np.ndarray:
        """The pixels less their surroundings, along the local axes and with unit variance."""
        projection = self._project(block)
        means, white, scales = self._around(projection, block.valid)[1], projection.rotated, self._metrics[:, 1].copy()
        for rows in chunks(len(white), _CHUNK):
            white[rows] = (white[rows] - product(means[rows], self._patterns)) * scales
        return white.reshape(block.values.shape)

    def _project(self, block: Block) -> _Projection:
        pixels, count = block.pixels, self._energies.shape[1]
        rotated, probed, squares = (np.empty((len(pixels), width), np.float32) for width in (*self._probes.shape, 1))
        mean = self._mean.astype(pixels.dtype)
        for rows in chunks(len(pixels), _CHUNK):
            centred = (pixels[rows] - mean).astype(np.float32, copy=False)
            product(centred, self._axes, out=rotated[rows])
            product(centred, self._probes, out=probed[rows])
            squares[rows] = product(np.square(rotated[rows]), self._metrics[:, :1])
        along, aimed, smooth = np.split(probed, [2 * count, 4 * count], axis=1)
        # The overall and the local covariance differ only along the smooth axes.
        squares -= product(np.square(smooth), 1 / self._roughness[:, None] - 1)
        across = np.sqrt(np.maximum(squares - along[:, :count] ** 2, 0) + 1e-4 * abs(squares) + np.float32(1e-6))
        return _Projection(rotated, smooth, aimed, arcsinh(along / np.tile(across, 2)), along[:, count:])

    def _around(self, projection: _Projection, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The image of likenesses, and each pixel's clean neighbours' mean along the smooth axes."""
        count = self._energies.shape[1]
        likeness = self._likeness_scale(projection.cosines[:, :count]).reshape(*valid.shape, count) * valid[..., None]
        smooth = np.ascontiguousarray(projection.smooth).reshape(*valid.shape, -1)
        return likeness, local_means(smooth, valid & ~is_like(likeness).any(axis=2)).reshape(valid.size, -1)

    def _measure(self, projection: _Projection, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first five terms before they are scaled, the likeness, and the fill."""
        count = self._energies.shape[1]
        likeness, means = self._around(projection, valid)
        measured = np.empty((valid.size, 5, count), np.float32)
        measured[:, 3], measured[:, 4] = projection.cosines[:, count:], projection.amounts
        squares, shared = np.empty((valid.size, 3, 1), np.float32), np.empty((valid.size, 2, 1), np.float32)
        for rows in chunks(valid.size, _CHUNK):
            mean = product(means[rows], self._patterns)
            residual = projection.rotated[rows] - mean
            shared[rows, :, 0] = product(np.multiply(mean, residual, out=mean), self._metrics[:, :2])
            squares[rows, :, 0] = product(np.square(residual, out=residual), self._metrics) + TINY
        # With d the pixel, m its local mean and t the aim, these expand (t − m)ᵀ(d − m) and ‖t − m‖².
        on_target = product(means, self._pattern_filters).reshape(-1, 3, count)
        overlap = projection.aimed.reshape(-1, 2, count) - on_target[:, :2] - shared
        mean_squares = np.einsum("ijk,ik->ij", product(means, self._pattern_products).reshape(len(means), 2, -1), means)
        target_squares = np.maximum(self._energies[:2] - 2 * on_target[:, :2] + mean_squares[..., None], TINY)
        measured[:, :2] = fisher_z(overlap / np.sqrt(target_squares) / np.sqrt(squares[:, :2]))
        measured[:, 2] = np.log(squares[:, 2])
        whole_pixel = np.maximum(self._energies[2] - on_target[:, 0] - on_target[:, 2] + mean_squares[:, :1], TINY)
        fill = np.clip(overlap[:, 0], 0, whole_pixel) / whole_pixel
        return measured.reshape(*valid.shape, 5, count), likeness, fill.reshape(likeness.shape)

    def _terms(self, measured: np.ndarray, likeness: np.ndarray, fill: np.ndarray) -> Terms:
        sharp, broad, oddness, cosine, amount = np.moveaxis(self._scale(measured), 2, 0)
        company = 2 * arcsinh(neighbours_sum(likeness) / 16)
        return Terms(sharp, broad, np.clip(oddness, *ODDNESS_RANGE), cosine, amount, support(likeness), company, fill)


def _unit_filter(target: Target, mean: np.ndarray, covariance: Covariance) -> np.ndarray:
    whitening = covariance.whitening
    direction = project_out((target.mean - mean) @ whitening, (target.rejected - mean) @ whitening)
    return whitening @ direction / np.linalg.norm(direction)


def _turned(atoms: np.ndarray, rejected: np.ndarray, weights: np.ndarray, firmness: float) -> np.ndarray:
    """The mean atom, turned away from look-alikes and from the ways in which the atoms differ."""
    atoms, rejected = atoms * weights, rejected * weights
    target = atoms.mean(axis=0)
    differences = (atoms - target) * np.sqrt(firmness / len(atoms) / max(target @ target, TINY))
    look_alikes = 1e3 * rejected / (np.linalg.norm(rejected, axis=1, keepdims=True) + TINY)
    nuisance = np.vstack([differences, look_alikes])
    if len(nuisance) > len(target):
        return np.linalg.solve(np.eye(len(target)) + gram(nuisance), target) / weights
    return (target - np.linalg.solve(np.eye(len(nuisance)) + gram(nuisance.T), nuisance @ target) @ nuisance) / weights
