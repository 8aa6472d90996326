"""The functions for scripts: a rows x columns x bands image and an atoms x bands dictionary, in reflectance.

Pixels with NaN, or with one value in all bands, stay out of every statistic and score NaN.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..errors import HyperSiftError
from ..feedback import python_warnings
from . import methods
from .blocks import ArrayCube
from .decomposition import SHARE, SHARE_FOR_STRATEGY_ONE, Summary, Weights, check_dictionary
from .methods import Fitted, Method, fit, score_image
from .solving import solve
from .srbbh import Neighbourhood, Srbbh


@dataclass(frozen=True)
class Decomposition(Summary):
    """image = background + sparse + noise, each shaped like the image; coefficients are rows x columns x atoms."""

    background: np.ndarray
    sparse: np.ndarray
    noise: np.ndarray
    coefficients: np.ndarray


def detect(image: ArrayLike, atoms: ArrayLike, reject: ArrayLike | None = None) -> np.ndarray:
    """The main detector's score, rows x columns. `reject` holds look-alikes, one a row."""
    return _score(Method(), image, atoms, reject)


def classical(image: ArrayLike, atoms: ArrayLike, method: str = "ace", reject: ArrayLike | None = None) -> np.ndarray:
    """The score of ace, mf, cem, sam, kelly, osp, tcimf or rx."""
    return _score(Method(method), image, atoms, reject)


def decompose(
    image: ArrayLike,
    atoms: ArrayLike,
    tau: float | None = None,
    lam: float | None = None,
    *,
    share: float = SHARE,
    published: bool = False,
    tolerance: float | None = None,
    normalize: bool = False,
) -> Decomposition:
    """Minimise τ‖L‖* + λ‖C‖₂,₁ + ‖D − L − (AC)ᵀ‖². τ or λ left out is chosen from the image."""
    feedback, given = python_warnings(), _cube(image)
    weights = Weights(tau, lam, share, published, tolerance, normalize)
    cube, solution = solve(given, _spectra(atoms, given), weights, feedback)
    block = cube.read(cube.whole)
    parts = (
        np.where(block.valid[..., None], part(block).reshape(*block.valid.shape, -1), np.nan)
        for part in (solution.background, solution.sparse, solution.noise, solution.coefficients)
    )
    return Decomposition(*vars(solution.summary).values(), *parts)


def strategy_one(
    image: ArrayLike,
    atoms: ArrayLike,
    tau: float | None = None,
    lam: float | None = None,
    *,
    window: int = 5,
    sparsity: int = 8,
    share: float = SHARE_FOR_STRATEGY_ONE,
    published: bool = False,
    tolerance: float | None = None,
    normalize: bool = False,
) -> np.ndarray:
    """SRBBH with each pixel's background atoms taken from the low-rank part L."""
    weights = Weights(tau, lam, share, published, tolerance, normalize)
    return _score(Method("strategyone", weights, Neighbourhood(window, 1, sparsity)), image, atoms)


def strategy_two(
    image: ArrayLike,
    atoms: ArrayLike,
    tau: float | None = None,
    lam: float | None = None,
    *,
    share: float = SHARE,
    published: bool = False,
    tolerance: float | None = None,
    normalize: bool = False,
) -> np.ndarray:
    """How much of the mean atom t each pixel's sparse part holds: tᵀAx / tᵀt."""
    return _score(Method("strategytwo", Weights(tau, lam, share, published, tolerance, normalize)), image, atoms)


def srbbh(
    image: ArrayLike,
    atoms: ArrayLike,
    background: ArrayLike | None = None,
    *,
    window: int = 5,
    inner_window: int = 1,
    sparsity: int = 8,
) -> np.ndarray:
    """‖d − A_bθ‖ − ‖d − [A_b A]γ‖ by OMP, with A_b from the neighbours in `background` or in the image."""
    cube = _cube(image)
    neighbours = cube if background is None else _cube(background)
    if neighbours.shape != cube.shape:
        raise HyperSiftError(f"The background's shape {neighbours.shape} is not the image's, {cube.shape}.")
    score = Srbbh(cube, neighbours, _spectra(atoms, cube), Neighbourhood(window, inner_window, sparsity))
    return score_image(Fitted(score), cube, python_warnings())


def mean_power(image: ArrayLike) -> np.ndarray:
    """Each pixel's mean squared reflectance, in dB."""
    cube = _cube(image)
    return score_image(Fitted(cube.per_pixel(methods.mean_power)), cube, python_warnings())


def _score(method: Method, image: ArrayLike, atoms: ArrayLike, reject: ArrayLike | None = None) -> np.ndarray:
    cube, feedback = _cube(image), python_warnings()
    rejected = np.zeros((0, cube.shape[2])) if reject is None else _spectra(reject, cube)
    return score_image(fit(method, cube, _spectra(atoms, cube), rejected, feedback), cube, feedback)


def _cube(image: ArrayLike) -> ArrayCube:
    values = np.ma.filled(image.astype(float), np.nan) if isinstance(image, np.ma.MaskedArray) else np.asarray(image)
    if values.ndim != 3 or values.shape[2] < 2 or not values.size or values.dtype.kind not in "fiu":
        raise HyperSiftError(
            f"The image must be numbers, rows x columns x bands with at least 2 bands; its shape is {values.shape}."
        )
    limits.BANDS.check(values.shape[2], "The image")
    return ArrayCube(values)


def _spectra(atoms: ArrayLike, cube: ArrayCube) -> np.ndarray:
    spectra = np.atleast_2d(np.asarray(atoms, float))
    if spectra.ndim != 2 or spectra.shape[1] != cube.shape[2] or not len(spectra):
        raise HyperSiftError(
            f"Spectra must be atoms x {cube.shape[2]} bands, like the image; their shape is {spectra.shape}."
        )
    check_dictionary(spectra)
    return spectra
