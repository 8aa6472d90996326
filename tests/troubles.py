"""What sensors do to a scene. A trouble takes an image, its wavelengths and a generator, and returns the first two."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter


def noise(ratio):
    def noisy(image, nm, random):
        return image + np.nanmean(image, axis=(0, 1)) / ratio * random.standard_normal(image.shape), nm

    return noisy


def stripes(size):
    return lambda image, nm, random: (image * random.normal(1, size, image.shape[1:]), nm)


def dead(count):
    def spoilt(image, nm, random):
        image, (columns, bands) = image.copy(), random.integers(image.shape[1:], size=(count, 2)).T
        image[:, columns, bands] *= random.choice([0, 0.4, 2], count)
        return image, nm

    return spoilt


def shift(by_nm):
    """The stated wavelengths are so much too long."""
    return lambda image, nm, random: (image, nm + by_nm)


def smile(by_nm):
    def bent(image, nm, random):
        across, image = np.linspace(-1, 1, image.shape[1]), np.array(image, float)
        steps = np.diff(nm)
        for run in np.split(np.arange(len(nm)), np.flatnonzero((steps <= 0) | (steps > 2 * np.median(steps))) + 1):
            for column, offset in enumerate(by_nm * (across**2 - 1 / 3) if len(run) > 3 else ()):
                spline = CubicSpline(nm[run], np.nan_to_num(image[:, column, run]), axis=1)
                image[:, column, run] = spline(np.clip(nm[run] + offset, *nm[run[[0, -1]]]))
        return image, nm

    return bent


def cloud_spectrum(nm):
    """Return a thick cloud of water droplets."""
    return 0.72 - sum(
        depth * np.exp(-np.square((nm - centre) / width))
        for centre, width, depth in ((1200, 80, 0.04), (1470, 130, 0.17), (1950, 150, 0.4), (2600, 750, 0.36))
    )


def cloud_cover(shape, share, random, offset=(-8, 6)):
    """Return the opacity of clouds, and of their shadows. Some of those come from clouds beyond the edge."""
    field = gaussian_filter(random.standard_normal(np.add(shape, 40)), min(shape) / 14)
    opacity = np.clip((field - np.quantile(field[20:-20, 20:-20], 1 - share)) / (0.25 * field.std()), 0, 1)
    return opacity[20:-20, 20:-20], np.roll(opacity, offset, (0, 1))[20:-20, 20:-20]


def clouded(image, nm, opacity, shadow):
    image = image * (1 - shadow[..., None] * (0.92 - 0.25 * (450 / nm) ** 3))
    return image + opacity[..., None] * (cloud_spectrum(nm) - image)


def clouds(share):
    return lambda image, nm, random: (clouded(image, nm, *cloud_cover(image.shape[:2], share, random)), nm)


def with_troubles(image, nm, *troubles, seed=0):
    random = np.random.default_rng(seed)
    for trouble in troubles:
        image, nm = trouble(image, nm, random)
    return image.astype(np.float32), nm
