"""Stripes: gains that differ from one column of the sensor to the next, and from band to band.

A road or a field's edge also changes a column's mean, but by a smooth spectrum of the kind that the scene has anyway.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...errors import scipy
from ..cubes.blas import gram, product
from ..robust import TINY, RobustScale, row_squares
from .sensor_columns import ColumnSample, column_sums

_FEWEST_COLUMNS, _FEWEST_BANDS, _FEWEST_IN_HALF = 16, 12, 3
_DARKEST = 0.05  # Of the scene's mean. Darker bands have no gain to speak of.
_SMOOTH_BANDS = 15
_GROUND_AXES, _MOST_BY_STRIPES = 8, 2.0  # The second is against the power of the median column.
_FIRST_OCTAVE = 4  # Slower changes across the track are the light's, the ground's or a smile, and stay.


class ColumnMeans(NamedTuple):
    """These are the logarithms of the `seen` columns' mean spectra, in the earlier and the later half of the track."""

    logarithms: np.ndarray
    seen: np.ndarray

    @staticmethod
    def of(sample: ColumnSample, count: int) -> ColumnMeans | None:
        """Return the means, or None if too few columns are seen often enough in both halves."""
        is_later = sample.lines > np.median(sample.lines)
        sums, counts = column_sums(sample.pixels, sample.columns + count * is_later, 2 * count)
        sums, counts = sums.reshape(2, count, -1), counts.reshape(2, count, 1)
        seen = np.flatnonzero(counts.min(axis=0) >= _FEWEST_IN_HALF)
        if len(seen) < _FEWEST_COLUMNS or sums.shape[2] < _FEWEST_BANDS:
            return None
        return ColumnMeans(_logarithms(sums[:, seen] / counts[:, seen]), seen)


def stripe_sizes(means: ColumnMeans) -> np.ndarray:
    """Return the deviation of each band's gains from column to column, as far as both halves of the track share it.

    Only what is ragged along the bands counts, and the median over the columns, so that no feature of the ground does.
    """
    earlier, later = np.diff(np.diff(means.logarithms, 2, axis=2), axis=1)[:, :: len(means.seen) // 512 + 1]
    shared, apart = (np.square(RobustScale.of(each).deviation) for each in (earlier + later, earlier - later))
    # The sum doubles a stripe, the step between columns doubles its variance, and the second difference makes it 6.
    variances = scipy("ndimage").median_filter((shared - apart) / 48, _SMOOTH_BANDS, mode="mirror")
    return np.sqrt(np.pad(np.maximum(variances, 0), 1, mode="edge"))


def stripe_gains(
    parts: Iterable[ColumnSample], sizes: np.ndarray, sample: ColumnSample, dead: np.ndarray
) -> np.ndarray:
    """Return each element's gain, as columns x bands, by a Wiener filter of the columns' means in all the `parts`.

    It works along the principal directions of the `sample` within its columns, which no stripe touches, and by octaves
    across the track. What the ground varies along is thereby left nearly alone.
    """
    sizes, fft, count = np.maximum(sizes, 0.1 * sizes.mean()), scipy("fft"), len(dead)
    sums, counts = column_sums(sample.pixels, sample.columns, count)
    means = np.maximum(sums / np.maximum(counts, 1)[:, None], _DARKEST * _levels(sample.pixels)).astype(np.float32)
    within = gram(sample.pixels / means[sample.columns] - 1) / np.outer(sizes, sizes) / len(sample.pixels)
    sums, counts = 0 * sums, 0 * counts
    for part in parts:
        more, number = column_sums(part.pixels, part.columns, count)
        sums, counts = sums + more, counts + number
    seen = np.flatnonzero(counts >= 2 * _FEWEST_IN_HALF)
    logarithms = _logarithms(sums[seen] / counts[seen, None])
    for band in np.flatnonzero(dead[seen].any(axis=0) & ~dead[seen].all(axis=0)):
        is_live = ~dead[seen, band]
        logarithms[:, band] = np.interp(seen, seen[is_live], logarithms[is_live, band])
    axes = _axes(within, logarithms / sizes)
    waves = fft.dct(product(logarithms / sizes, axes), axis=0, norm="ortho")
    waves[:_FIRST_OCTAVE] = 0
    starts = _FIRST_OCTAVE * 2 ** np.arange(int(np.log2(len(waves) / _FIRST_OCTAVE)))
    for octave in np.split(waves, starts)[1:]:
        # A power that stripes alone could have given is taken for theirs.
        octave /= np.maximum(np.square(octave).mean(axis=0) / (1 + 2 * np.sqrt(2 / len(octave))), 1)
    gains = np.ones(dead.shape, np.float32)
    gains[seen] = np.exp(product(fft.idct(waves, axis=0, norm="ortho"), axes.T) * sizes)
    return gains


def _axes(within: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the principal axes of the ground: of the covariance `within` columns, and of any roads down them.

    A road is a column that differs from the others along the lesser axes by more than stripes would.
    """
    lesser = np.linalg.eigh(within)[1][:, :-_GROUND_AXES]
    centred = columns - np.median(columns, axis=0)
    powers = row_squares(product(centred, lesser))
    roads = centred[powers > _MOST_BY_STRIPES * np.median(powers)]
    return np.linalg.eigh(within + gram(roads) / len(columns))[1]


def _levels(spectra: np.ndarray) -> np.ndarray:
    means = abs(spectra.reshape(-1, spectra.shape[-1]).mean(axis=0, dtype=float))
    return np.maximum(means, _DARKEST * means.mean()) + TINY


def _logarithms(spectra: np.ndarray) -> np.ndarray:
    """Return the logarithms against each band's mean, which a dark band cannot make wild."""
    return np.log(np.maximum(spectra / _levels(spectra), _DARKEST).astype(np.float32))
