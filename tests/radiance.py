"""Scenes in reflectance, seen through the measured atmosphere of radiance/ and through others made from it."""

import tempfile
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from hypersift.algorithms.formats.libraries.material import Material
from hypersift.algorithms.numerics.radiance.empirical_line import empirical_line
from hypersift.algorithms.numerics.radiance.in_scene_correction import haze, is_open
from hypersift.algorithms.numerics.radiance.sunlight import Sunlight
from hypersift.algorithms.numerics.spectra.resampling import band_spacing
from tests.cases import averaged, given_cases, opened
from tests.making import write_tif
from tests.naming import given_scenes, searched

from .shared import DATA

FOLDER = DATA / "radiance"
# Times the haze and the gases' depth, and the slope that a lower sun gives.
ATMOSPHERES = {
    "measured": (1, 1, 0),
    "hazy and humid": (2.5, 1.7, 0.15),
    "clear and dry": (0.4, 0.5, -0.05),
    "low sun": (1.5, 1.3, 0.5),
}


@cache
def _measured():
    return np.loadtxt(FOLDER / "atmosphere.csv", delimiter=",", skiprows=1).T


def atmosphere(centres, name="measured"):
    """Gain and offset on those bands."""
    (nm, gain, offset), (haze, gases, slope) = _measured(), ATMOSPHERES[name]
    gain = np.maximum(gain, 1e-4)
    clear = np.maximum(gaussian_filter1d(maximum_filter1d(gain, 25), 6), gain)
    gain = clear * (gain / clear) ** gases * np.exp(-slope * (550 / nm) ** 2.5) / (1 + slope)
    width = max(np.median(abs(np.diff(centres))), 5)
    weights = np.exp(-4 * np.log(2) * np.square((centres[:, None] - nm) / width))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights @ gain, weights @ (haze * offset * (nm / 450) ** (0.5 * (haze - 1)) / (1 + slope))


def as_radiance(image, centres, name="measured"):
    gain, offset = atmosphere(centres, name)
    return (gain * image + offset).astype(np.float32)


def written_as_radiance(folder, path, name="measured", image=None):
    """A scene of shared, or an image on its bands."""
    scene, own = opened(path)
    nm, output = scene.wavelengths.centres, tempfile.mktemp(".tif", dir=folder)
    return write_tif(output, as_radiance(own if image is None else image, nm, name), nm)


def pd_through(folder, name):
    """detect's Pd with nothing set, by group and then on average. With no atmosphere's name, in reflectance."""
    cases, found = [case for case in given_cases() if not case.group.startswith("picked")], []
    for case in cases:
        scene = opened(case.scene)[0]
        nm, target = scene.wavelengths.centres, Material("Target", scene.as_spectra("abcdefghij", case.atoms))
        path = written_as_radiance(folder, case.scene, name, case.image) if name else None
        path = path or write_tif(tempfile.mktemp(".tif", dir=folder), case.image, nm)
        found.append(case.auc_pd(searched(path, target).score())[1])
    return averaged(cases, found)


def naming_scenes(folder, name="measured"):
    return [{**case, "path": written_as_radiance(folder, case["path"], name)} for case in given_scenes()]


def pasadena_errors():
    """The mean absolute error of each surface's reflectance in the open bands, when the line is fitted without it."""
    seen, known = (
        np.loadtxt(FOLDER / f"pasadena_{name}.csv", delimiter=",", skiprows=1).T for name in ("radiance", "ground")
    )
    nm, seen, known = seen[0], seen[1:], known[1:]
    light, errors = Sunlight.on(nm, band_spacing(nm)), []
    for index in range(len(seen)):
        others = np.arange(len(seen)) != index
        gains, offsets, *_ = empirical_line(seen[others], known[others], haze(seen[others], light))
        errors.append(np.nanmean(abs((seen[index] - offsets) / gains - known[index])[is_open(light)]))
    return errors
