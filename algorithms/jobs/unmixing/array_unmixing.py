"""Endmembers, fractions and components for scripts that take an image as an array. They need no GDAL."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...errors import HyperSiftError
from ...feedback import python_warnings
from ...numerics.arrays import checked_background, checked_cube, checked_target
from ...numerics.background.background_model import BackgroundModel
from ...numerics.cubes.blocks import Block, Cube, check_has_pixels
from ...numerics.named_axes import BANDS, MAP, with_named_axes
from ...numerics.unmixing.components import MNF, Components
from ...numerics.unmixing.endmember_extraction import extract_endmembers
from ...numerics.unmixing.mixing_model import SHADED, MixingModel, model_named


@with_named_axes(("endmember", BANDS))
def endmembers(image: ArrayLike, count: int | None = None) -> np.ndarray:
    """Return the spectra of an image's purest materials, the most widespread first.

    Parameters
    ----------
    image : array, rows x columns x bands
        Reflectance from 0 to 1. A pixel with NaN, or with one value in all bands, is left out.
    count : int, optional
        How many, up to 30. Left out: judged from the image.

    Returns
    -------
    Array, endmembers x bands

    Examples
    --------
    >>> import hypersift, numpy
    >>> random = numpy.random.default_rng(0)
    >>> image = random.dirichlet([0.3] * 3, (30, 40)) @ random.random((3, 25)) + random.normal(0, 0.001, (30, 40, 25))
    >>> hypersift.endmembers(image).shape
    (3, 25)
    """
    return extract_endmembers(checked_cube(image), count, python_warnings()).spectra


@with_named_axes((*MAP, "material"))
def unmix(image: ArrayLike, spectra: ArrayLike | Sequence[ArrayLike], model: int | str = SHADED) -> np.ndarray:
    """Return the fraction of each pixel's area that each material covers.

    Parameters
    ----------
    image : array, rows x columns x bands
        Reflectance from 0 to 1. A pixel with NaN, or with one value in all bands, is left out and gets NaN.
    spectra : array, materials x bands; or a list with an array of samples x bands for each material
        As reflectance on the image's bands. Of 16 materials or more, each pixel takes only the few that it needs.
    model : int or str
        0 or "constrained": a pixel is the mean of the spectra, weighted by their areas. 1 or "shaded": the same with
        its brightness free. 2 or "intimate": grains mix, as in a powder.

    Returns
    -------
    Float32 array, rows x columns x materials
        They are not negative, and sum to one.

    Examples
    --------
    >>> import hypersift, numpy
    >>> spectra = numpy.array([[0.1, 0.2, 0.6], [0.5, 0.4, 0.3]])
    >>> in_shade = 0.5 * (0.25 * spectra[0] + 0.75 * spectra[1])
    >>> hypersift.unmix([[in_shade]], spectra).round(3).tolist()
    [[[0.25, 0.75]]]
    """
    cube = checked_cube(image)
    given = list(spectra) if isinstance(spectra, (list, tuple)) else list(np.atleast_1d(np.asarray(spectra)))
    if not given or np.ndim(given[0]) == 0:
        raise HyperSiftError(f"Spectra must be materials x {cube.shape[2]} bands. Give a row for each material.")
    materials = [np.atleast_2d(np.asarray(each, float)) for each in given]
    if wrong := [each.shape for each in materials if each.shape[1:] != cube.shape[2:] or not len(each)]:
        raise HyperSiftError(f"Spectra must have {cube.shape[2]} bands, like the image; one's shape is {wrong[0]}.")
    checked_target(cube, np.vstack(materials), None)
    mixing = MixingModel(materials, model_named(model))
    return _gathered(cube, lambda block: mixing.images(block).fractions, len(materials))


@with_named_axes((*MAP, "component"))
def mnf(
    image: ArrayLike,
    count: int | None = None,
    method: str = MNF,
    noise: ArrayLike | None = None,
    background: BackgroundModel | None = None,
) -> np.ndarray:
    """Return an image's leading components, by the minimum noise fraction transform or by PCA.

    Parameters
    ----------
    image : array, rows x columns x bands
        A pixel with NaN, or with one value in all bands, is left out and gets NaN.
    count : int, optional
        How many. Left out: those with more signal than noise, or for PCA those that hold 99.9% of the variance.
    method : str
        "mnf" or "pca".
    noise : array, bands x bands, optional
        The noise's covariance. Left out: half that of the differences between diagonal neighbours.
    background : BackgroundModel, optional
        From `background_model`, of this image or of another on its bands. Left out: that of the image.

    Returns
    -------
    Float32 array, rows x columns x components
        MNF's are in deviations of the noise, and PCA's in the image's unit.

    Examples
    --------
    >>> import hypersift, numpy
    >>> hypersift.mnf(numpy.random.default_rng(0).normal(0.3, 0.01, (30, 40, 12)), 4).shape
    (30, 40, 4)
    """
    cube = checked_cube(image)
    covariance = None if noise is None else np.asarray(noise, float)
    if covariance is not None and (covariance.shape != cube.shape[2:] * 2 or not np.isfinite(covariance).all()):
        raise HyperSiftError(f"The noise must be a covariance of {cube.shape[2]} x {cube.shape[2]} finite numbers.")
    model = checked_background(background, cube) or BackgroundModel.of(cube, python_warnings(), exact=True)
    components = Components.of(model, str(method).lower(), covariance)
    kept = components.kept(count)
    return _gathered(cube, lambda block: components.image(block, kept), kept)


def _gathered(cube: Cube, image_of: Callable[[Block], np.ndarray], depth: int) -> np.ndarray:
    result = np.empty((*cube.shape[:2], depth), np.float32)
    for window, image in cube.scan(lambda window: (window, image_of(cube.read(window))), python_warnings()):
        result[window.slices] = image
    check_has_pixels(np.count_nonzero(~np.isnan(result[..., 0])))
    return result
