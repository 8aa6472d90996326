"""How far each pixel stands out from its neighbours towards each target: a local ACE, under two metrics."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...background.background_model import BackgroundModel
from ...background.local_background import LocalBackground
from ...background.target_removal import REMOVAL
from ...cubes.blas import gram, product
from ...cubes.blocks import Block, chunks
from ...cubes.moments import Covariance
from ...cubes.neighbours import LOCAL_MARGIN, local_means, neighbours_sum
from ...robust import TINY, RobustScale, arcsinh, fisher_z
from ...target import Target, project_out
from ..method import ALL_TARGETS

MARGIN = LOCAL_MARGIN + 2  # Pixels nearer to a block's edge lack some of their neighbours.
_ATOM_SPREAD = 30.0  # How firmly the target is turned away from the directions in which its atoms differ.
_NOISE_MEDIANS = 10  # Directions with less variance than so many times the median one count little for an anomaly.
_CHUNK = 512


class Terms(NamedTuple):
    """These are images with a band for each target. All but the last two are robust scores.

    Attributes
    ----------
    sharp, broad : The cosine of pixel and target about the local mean, under Σ⁻¹ and under Σ^(−1/2).
    anomaly : The size of what the local mean leaves. It has one band, since it depends on no target.
    matched : The matched filter under the covariance of all pixels.
    support, company : What the likest neighbour lends, and what all of them do.
    fill : The fraction of the pixel that the target fills.
    local_means : As pixels x MNF components.
    """

    sharp: np.ndarray
    broad: np.ndarray
    anomaly: np.ndarray
    matched: np.ndarray
    support: np.ndarray
    company: np.ndarray
    fill: np.ndarray
    local_means: np.ndarray


class _Projection(NamedTuple):
    """These are pixels along the local axes and the MNF's, their squared distances, and products with each target."""

    rotated: np.ndarray
    mnf: np.ndarray
    distances: np.ndarray
    aimed: np.ndarray
    cosines: np.ndarray
    matched: np.ndarray


class Contrast:
    """This measures any block against one local background. `of_sample` are the terms that set their own scale.

    If that background `lacks_targets`, pixels like any of them stay out of the local means. Else only far outliers do,
    and no target has a say in another's terms.
    """

    def __init__(
        self, model: BackgroundModel, background: LocalBackground, targets: Sequence[Target], lacks_targets: bool
    ) -> None:
        axes, variances, scene = background.local.axes, background.local.variances, model.sample_moments
        metrics = np.stack([1 / variances, variances**-0.5, 1 / (variances + _NOISE_MEDIANS * np.median(variances))])
        aims = np.empty((3, len(targets), len(variances)))
        for index, target in enumerate(targets):
            atoms, rejected = ((each - background.mean) @ axes for each in (target.atoms, target.rejected))
            aims[0, index] = _turned(atoms, rejected, np.sqrt(metrics[0]), _ATOM_SPREAD)
            aims[1, index] = _turned(atoms, rejected, np.sqrt(metrics[1]), 0)
            aims[2, index] = atoms.mean(axis=0)
        filters, patterns = aims * metrics[[0, 1, 0], None], background.patterns @ axes
        cleaned = [_unit_filter(target, background.mean, background.overall) for target in targets]
        plain = [_unit_filter(target, scene.mean, scene.covariance) for target in targets]
        self._mean, self._lacks_targets = background.mean, lacks_targets
        self._energies = _single((aims[[0, 1, 0]] * filters).sum(axis=2))
        self._probes = _single(np.array([cleaned, plain, *(filters[:2] @ axes.T)]))
        self._pattern_filters = _single(filters @ patterns.T)
        self._axes, self._mnf, self._metrics, self._patterns = map(_single, (axes, background.mnf, metrics.T, patterns))
        self._mnf_excess = _single(1 / background.noise_fractions[:, None] - 1)
        self._pattern_products = _single(np.hstack([patterns * metric @ patterns.T for metric in metrics[:2]]))
        projection, valid = self._project(model.sample, ALL_TARGETS), model.sample.valid
        self._likeness_scale = RobustScale.of(projection.cosines[valid.ravel()])
        self._most_distance = projection.distances[background.clean.ravel()].max() * 1.001
        measured, anomaly, *others = self._measure(projection, valid, ALL_TARGETS)
        self._scale, self._anomaly_scale = RobustScale.of(measured[valid]), RobustScale.of(anomaly[valid])
        self.of_sample = self._terms(ALL_TARGETS, measured, anomaly, *others)

    def terms(self, block: Block, chosen: slice) -> Terms:
        """Return the terms of the chosen targets."""
        return self._terms(chosen, *self._measure(self._project(block, chosen), block.valid, chosen))

    def whitened(self, block: Block) -> np.ndarray:
        """Return the pixels less their local means, along the local axes and with unit variance."""
        projection = self._project(block, ALL_TARGETS)
        means = self._likeness_and_local_means(projection, block.valid, ALL_TARGETS)[1]
        white, scales = projection.rotated, self._metrics[:, 1].copy()
        for rows in chunks(len(white), _CHUNK):
            white[rows] = (white[rows] - product(means[rows], self._patterns)) * scales
        return white.reshape(block.values.shape)

    def _project(self, block: Block, chosen: slice) -> _Projection:
        pixels, of_targets = block.pixels, self._probes[:, chosen]
        probes = np.ascontiguousarray(np.hstack([of_targets.reshape(-1, pixels.shape[1]).T, self._mnf]))
        rotated, probed, squares = (np.empty((len(pixels), width), np.float32) for width in (*probes.shape, 1))
        mean, count = self._mean.astype(pixels.dtype), of_targets.shape[1]
        for rows in chunks(len(pixels), _CHUNK):
            centred = (pixels[rows] - mean).astype(np.float32, copy=False)
            product(centred, self._axes, out=rotated[rows])
            product(centred, probes, out=probed[rows])
            squares[rows] = product(np.square(rotated[rows]), self._metrics[:, :1])
        along, matched, aimed, mnf = np.split(probed, [count, 2 * count, 4 * count], axis=1)
        # The overall and the local covariance differ only along the MNF's components.
        squares -= product(np.square(mnf), self._mnf_excess)
        across = np.sqrt(np.maximum(squares - along**2, 0) + 1e-4 * abs(squares) + np.float32(1e-6))
        return _Projection(rotated, mnf, squares[:, 0], aimed, arcsinh(along / across), matched)

    def _likeness_and_local_means(
        self, projection: _Projection, valid: np.ndarray, chosen: slice
    ) -> tuple[np.ndarray, np.ndarray]:
        likeness = self._likeness_scale(projection.cosines, chosen).reshape(*valid.shape, -1) * valid[..., None]
        if self._lacks_targets:
            is_clean = ~REMOVAL.is_like(likeness).any(axis=2)
        else:
            is_clean = projection.distances.reshape(valid.shape) <= self._most_distance
        mnf = np.ascontiguousarray(projection.mnf).reshape(*valid.shape, -1)
        return likeness, local_means(mnf, valid & is_clean).reshape(valid.size, -1)

    def _measure(self, projection: _Projection, valid: np.ndarray, chosen: slice) -> list[np.ndarray]:
        """Return the two cosines with the matched filter, the anomaly, the likeness, the fill and the local means."""
        likeness, means = self._likeness_and_local_means(projection, valid, chosen)
        count, energies = likeness.shape[2], self._energies[:, chosen]
        squares, shared = np.empty((valid.size, 3, 1), np.float32), np.empty((valid.size, 2, 1), np.float32)
        for rows in chunks(valid.size, _CHUNK):
            mean = product(means[rows], self._patterns)
            residual = projection.rotated[rows] - mean
            shared[rows, :, 0] = product(np.multiply(mean, residual, out=mean), self._metrics[:, :2])
            squares[rows, :, 0] = product(np.square(residual, out=residual), self._metrics) + TINY
        # With d the pixel, m its local mean and t the aim, these expand (t − m)ᵀ(d − m) and ‖t − m‖².
        on_target = product(means, self._pattern_filters[:, chosen].reshape(3 * count, -1).T).reshape(-1, 3, count)
        overlap = projection.aimed.reshape(-1, 2, count) - on_target[:, :2] - shared
        mean_squares = np.einsum("ijk,ik->ij", product(means, self._pattern_products).reshape(len(means), 2, -1), means)
        target_squares = np.maximum(energies[:2] - 2 * on_target[:, :2] + mean_squares[..., None], TINY)
        measured = np.empty((valid.size, 3, count), np.float32)
        measured[:, :2] = fisher_z(overlap / np.sqrt(target_squares) / np.sqrt(squares[:, :2]))
        measured[:, 2] = projection.matched
        whole_pixel = np.maximum(energies[2] - on_target[:, 0] - on_target[:, 2] + mean_squares[:, :1], TINY)
        fill = (np.clip(overlap[:, 0], 0, whole_pixel) / whole_pixel).reshape(likeness.shape)
        anomaly = np.log(squares[:, 2]).reshape(*valid.shape, 1)
        return [measured.reshape(*valid.shape, 3, count), anomaly, likeness, fill, means]

    def _terms(self, chosen: slice, *parts: np.ndarray) -> Terms:
        measured, anomaly, likeness, fill, means = parts
        sharp, broad, matched = np.moveaxis(self._scale(measured, chosen), 2, 0)
        company = 2 * arcsinh(neighbours_sum(likeness) / 16)
        return Terms(
            sharp, broad, self._anomaly_scale(anomaly), matched, REMOVAL.support(likeness), company, fill, means
        )


def _single(matrix: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(matrix, np.float32)


def _unit_filter(target: Target, mean: np.ndarray, covariance: Covariance) -> np.ndarray:
    whitening = covariance.whitening
    direction = project_out((target.mean - mean) @ whitening, (target.rejected - mean) @ whitening)
    return whitening @ direction / np.linalg.norm(direction)


def _turned(atoms: np.ndarray, rejected: np.ndarray, weights: np.ndarray, firmness: float) -> np.ndarray:
    """Return the mean atom, turned away from look-alikes and from the ways in which the atoms differ."""
    atoms, rejected = atoms * weights, rejected * weights
    target = atoms.mean(axis=0)
    differences = (atoms - target) * np.sqrt(firmness / len(atoms) / max(target @ target, TINY))
    look_alikes = 1e3 * rejected / (np.linalg.norm(rejected, axis=1, keepdims=True) + TINY)
    nuisance = np.vstack([differences, look_alikes])
    if len(nuisance) > len(target):
        return np.linalg.solve(np.eye(len(target)) + gram(nuisance), target) / weights
    return (target - np.linalg.solve(np.eye(len(nuisance)) + gram(nuisance.T), nuisance @ target) @ nuisance) / weights
