"""Slow, plainly written versions of what the product computes quickly."""

import numpy as np


def omp_residual(atoms, pixel, sparsity):
    """‖d − Aθ‖ after orthogonal matching pursuit over the rows of `atoms`."""
    atoms = atoms / np.linalg.norm(atoms, axis=1, keepdims=True)
    chosen, residual = [], pixel
    for _ in range(min(sparsity, len(atoms))):
        chosen.append(np.abs(atoms @ residual).argmax())
        residual = pixel - np.linalg.lstsq(atoms[chosen].T, pixel, rcond=None)[0] @ atoms[chosen]
    return np.linalg.norm(residual)


def srbbh_pixel(image, background, dictionary, row, column, window=5, inner=1, sparsity=8):
    half = window // 2
    neighbours = [
        background[r, c]
        for r in range(max(row - half, 0), min(row + half + 1, image.shape[0]))
        for c in range(max(column - half, 0), min(column + half + 1, image.shape[1]))
        if max(abs(r - row), abs(c - column)) > inner // 2 and np.isfinite(background[r, c]).all()
    ]
    pixel = image[row, column]
    return omp_residual(np.array(neighbours), pixel, sparsity) - omp_residual(
        np.vstack([neighbours, dictionary]), pixel, sparsity
    )


def shrink_singular_values(matrix, amount):
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    return left * np.maximum(singular - amount, 0) @ right


def objective(scene, background, coefficients, dictionary, tau, lam):
    noise = scene - background - coefficients @ dictionary
    return tau * np.linalg.norm(background, "nuc") + lam * np.linalg.norm(coefficients, axis=1).sum() + (noise**2).sum()


def solve_model(scene, dictionary, tau, lam, rounds=4000):
    """L and Cᵀ, by accelerated proximal gradient steps on C with an SVD in each."""
    step = 1 / np.linalg.norm(dictionary, 2) ** 2
    coefficients = ahead = np.zeros((len(scene), len(dictionary)))
    for count in range(rounds):
        remainder = scene - ahead @ dictionary
        moved = ahead + step * (remainder - shrink_singular_values(remainder, tau / 2)) @ dictionary.T
        lengths = np.linalg.norm(moved, axis=1, keepdims=True)
        shrunk = moved * np.maximum(1 - step * lam / 2 / np.maximum(lengths, 1e-300), 0)
        ahead, coefficients = shrunk + count / (count + 3) * (shrunk - coefficients), shrunk
    return shrink_singular_values(scene - coefficients @ dictionary, tau / 2), coefficients


def auc_by_pairs(targets, background):
    differences = np.subtract.outer(targets, background)
    return (differences > 0).mean() + (differences == 0).mean() / 2
