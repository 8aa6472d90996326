"""The background model, which detectors and verification share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import add

import numpy as np

from ...feedback import Feedback
from ..cubes.blocks import Block, Cube, Window, check_has_pixels, chunks
from ..cubes.moments import Moments, projected
from ..cubes.sampling import PatchSampler, sample_patches, sample_size
from ..cubes.threads import in_parallel
from ..target import Target
from .local_background import LocalBackground
from .outliers import anomalies, anomaly_scores, far_outliers
from .target_removal import TargetPixels, WhitenedSample


@dataclass(frozen=True, eq=False)
class BackgroundModel:
    """This describes what a scene is like apart from its targets. `hypersift.background_model` makes one.

    It holds a bounded sample of the scene, and works out each of its parts when that is first needed.

    Attributes
    ----------
    mean : array of bands
    covariance : array, bands x bands
        Of all the scene's pixels, as the classical detectors use them.
    local_covariance : array, bands x bands
        Of the pixels about the mean of their neighbours, without far outliers, as `detect` uses it.
    wavelengths : array of bands, or None
        In nm.

    Examples
    --------
    >>> import hypersift, numpy
    >>> image = numpy.random.default_rng(0).normal(0.3, 0.01, (30, 40, 12))
    >>> background = hypersift.background_model(image)
    >>> numpy.allclose(background.covariance, numpy.cov(image.reshape(-1, 12).T))
    True
    """

    sample: Block = field(repr=False)
    wavelengths: np.ndarray | None = field(default=None, repr=False)
    scene_moments: Moments | None = field(default=None, repr=False)
    threads: int = 1
    _target_pixels: dict[Target, TargetPixels] = field(default_factory=dict, repr=False)

    @staticmethod
    def of(
        cube: Cube, feedback: Feedback, wavelengths: np.ndarray | None = None, exact: bool = False
    ) -> BackgroundModel:
        """Read the cube once, and return its model. If it is `exact`, its moments are of all pixels, not the sample."""
        if not exact:
            sample = sample_patches(cube, sample_size(cube), feedback)
            return BackgroundModel(sample, wavelengths, None, cube.budget.threads)

        def with_moments(window: Window) -> tuple[Block, Moments]:
            block = cube.read(window)
            return block, Moments.of_block(block)

        sampler, moments = PatchSampler(cube, sample_size(cube)), Moments.of(np.zeros((0, cube.shape[2])))
        for block, part in cube.scan(with_moments, feedback):
            sampler.add(block)
            moments += part
        check_has_pixels(moments.count)
        return BackgroundModel(sampler.image(), wavelengths, moments, cube.budget.threads)

    @property
    def moments(self) -> Moments:
        return self.scene_moments or self.sample_moments

    @property
    def mean(self) -> np.ndarray:
        return self.moments.mean

    @property
    def covariance(self) -> np.ndarray:
        return (self.moments.gram - np.outer(self.moments.total, self.mean)) / max(self.moments.count - 1, 1)

    @property
    def local_covariance(self) -> np.ndarray:
        return self.shared.clutter

    @cached_property
    def sample_moments(self) -> Moments:
        pixels = self.sample.values[self.sample.valid]
        return reduce(add, in_parallel(lambda rows: Moments.of(pixels[rows]), chunks(len(pixels)), self.threads))

    @cached_property
    def spacing(self) -> np.ndarray:
        """Return the wavelengths, or for a scene with none, those of a sensor that spreads its bands over the most."""
        return np.linspace(400, 2500, self.sample.values.shape[2]) if self.wavelengths is None else self.wavelengths

    @cached_property
    def anomaly_scores(self) -> np.ndarray:
        """Return the robust RX score of each of the sample's pixels with data."""
        return anomaly_scores(self._whitened.pixels, np.zeros(self.sample_moments.count, bool))

    @cached_property
    def is_far_outlier(self) -> np.ndarray:
        return far_outliers(self._whitened.pixels, np.zeros(self.sample_moments.count, bool))

    @cached_property
    def is_anomaly(self) -> np.ndarray:
        return anomalies(self._whitened.pixels)

    @cached_property
    def shared(self) -> LocalBackground:
        """Return the background without its far outliers, which serves for every target that is rare."""
        return self.without(self.is_far_outlier)

    @cached_property
    def ordinary(self) -> LocalBackground:
        """Return the background without any anomaly, so that no rare material passes for part of it."""
        return self.without(self.is_anomaly)

    def without(self, left_out: np.ndarray, rejected: np.ndarray | None = None) -> LocalBackground:
        """Return the background without some of the sample's pixels, unless few would be left."""
        clean = self.sample.valid.copy()
        clean[self.sample.valid] = ~left_out if left_out.mean() < 0.75 else True
        return LocalBackground.of(self.sample, clean, self.sample_moments, rejected)

    def without_targets(self, targets: Sequence[Target], rejected: np.ndarray | None = None) -> LocalBackground:
        """Return the background without the pixels that are like any of the targets, and without far outliers.

        A target that differs from its atoms is such an outlier, and would otherwise cancel itself.
        """
        found = self.target_pixels(targets[0]) if len(targets) == 1 else self._find(targets)
        is_like = found.is_like.any(axis=1)
        return self.without(is_like | far_outliers(self._whitened.pixels, is_like), rejected)

    def target_pixels(self, target: Target) -> TargetPixels:
        """Return which of the sample's pixels are like the target."""
        if target not in self._target_pixels:
            self._target_pixels[target] = self._find([target])
        return self._target_pixels[target]

    def contamination(self, target: Target, left_out: np.ndarray) -> float:
        """Return by what factor the target's own pixels, but for those `left_out`, raise the variance of its filter."""
        is_like, _, filtered = (each[~left_out, 0] for each in self.target_pixels(target))
        return float(filtered.var() / max(filtered[~is_like].var(), 1e-12)) if not is_like.all() else 1.0

    @cached_property
    def _whitened(self) -> WhitenedSample:
        moments, valid = self.sample_moments, self.sample.valid
        pixels = projected(self.sample.values[valid], moments.mean, moments.covariance.whitening)
        return WhitenedSample(pixels, valid, np.sqrt(moments.covariance.variances))

    def _find(self, targets: Sequence[Target]) -> TargetPixels:
        mean, whitening = self.sample_moments.mean, self.sample_moments.covariance.whitening
        return self._whitened.target_pixels(
            [(np.vstack([each.mean, each.rejected]) - mean) @ whitening for each in targets]
        )
