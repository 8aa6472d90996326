"""Orthogonal matching pursuit for many pixels at once, on inner products alone."""

from __future__ import annotations

import numpy as np

_DEPENDENT = 1e-11  # A unit atom with less than this squared length outside the fit adds nothing.


def residual_lengths(
    grams: np.ndarray, candidates: np.ndarray, correlations: np.ndarray, energies: np.ndarray, sparsity: int
) -> np.ndarray:
    """Return ‖d − Aθ‖ of each pixel d after orthogonal matching pursuit (OMP) with at most `sparsity` atoms.

    Pixels come in groups that share atoms. `grams` (groups x atoms x atoms) holds the inner
    products of unit or zero atoms, and `candidates` (members x k) the atoms that each member of
    a group may use. `correlations` (groups x members x k) and `energies` (groups x members) are
    each pixel's inner products with its candidates and with itself.
    """
    groups, members, count = correlations.shape
    atoms = grams.shape[1]
    steps = min(sparsity, count)
    pixels = np.arange(groups * members)
    columns = np.tile(candidates, (groups, 1))
    entries = columns + (pixels // members * atoms * atoms)[:, None]
    correlations = correlations.reshape(-1, count).copy()
    remaining = energies.ravel().copy()
    # Inner products of every candidate with the orthonormal basis of the atoms chosen so far.
    basis = np.empty((steps, len(pixels), count))
    for step in range(steps):
        best = np.abs(correlations).argmax(axis=1)
        at_best = pixels * count + best
        row = grams.take(entries + (columns.take(at_best) * atoms)[:, None])
        if step:
            row -= np.einsum("sp,spk->pk", basis[:step].reshape(step, -1)[:, at_best], basis[:step])
        pivot = row.take(at_best)
        scale = (pivot > _DEPENDENT) / np.sqrt(np.maximum(pivot, _DEPENDENT))
        np.multiply(row, scale[:, None], out=basis[step])
        gain = correlations.take(at_best) * scale
        correlations -= gain[:, None] * basis[step]
        correlations.put(at_best, 0)
        remaining -= gain * gain
    return np.sqrt(np.maximum(remaining, 0)).reshape(groups, members)
