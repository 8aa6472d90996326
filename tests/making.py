"""Small scenes and files for the tests."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import hypersift
from hypersift.algorithms.limits import Budget
from hypersift.algorithms.numerics.cubes.blocks import ArrayCube


class OptionalModule:
    """A test that uses the module skips where that is absent, so that the others can run without GDAL."""

    def __init__(self, name):
        self._name = name

    def __getattr__(self, attribute):
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        import pytest  # Here, since the screenshots and the desktop's scripts use this module too.

        return getattr(pytest.importorskip(self._name, reason="GDAL is absent"), attribute)


gdal, gdal_array, ogr, osr = (OptionalModule(f"osgeo.{name}") for name in ("gdal", "gdal_array", "ogr", "osr"))
STORED = Path(__file__).parent / "stored" / "format_1"  # As release 1.0.0 wrote it.
WAVELENGTHS = np.linspace(420, 2420, 41)
UTM = (500_000, 30, 0, 4_200_000, 0, -30)
ROTATED = (500_000, 24, 18, 4_200_000, 18, -24)


@dataclass(frozen=True)
class Sample:
    image: np.ndarray
    atoms: np.ndarray
    truth: np.ndarray
    look_alike: np.ndarray


def dip(centre, depth=0.3, level=0.6):
    return level - depth * np.exp(-(((WAVELENGTHS - centre) / 90) ** 2))


@cache
def sample(height=48, width=56, fill=0.3, seed=0):
    """Four smooth materials mixed in patches, with noise, and the target in 2 x 2 blocks and single pixels."""
    random = np.random.default_rng(seed)
    materials = 0.3 + gaussian_filter(random.normal(0, 0.35, (4, len(WAVELENGTHS))), (0, 4))
    shares = np.exp(8 * gaussian_filter(random.standard_normal((height, width, 4)), (2, 2, 0)))
    image = shares / shares.sum(axis=2, keepdims=True) @ materials
    atoms = np.array([dip(2200), dip(2210, 0.28, 0.63)])
    truth = np.zeros((height, width), bool)
    if fill:
        truth[10:12, 12:14] = truth[30:32, 40:42] = truth[20, 30] = truth[40, 8] = True
        image[truth] += fill * (atoms.mean(axis=0) - image[truth])
    image = (image + random.normal(0, 0.002, image.shape)).astype(np.float32)
    image.flags.writeable = False
    return Sample(image, atoms, truth, dip(2130))


def write_tif(path, image, wavelengths=None, transform=UTM, epsg=32611, nodata=None, options=(), items=None):
    image = np.atleast_3d(image)
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(image.dtype.type)
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), image.shape[1], image.shape[0], image.shape[2], kind, list(options)
    )
    if transform:
        dataset.SetGeoTransform(transform)
        dataset.SetProjection(wkt(epsg) if epsg else "")
    for index in range(image.shape[2]):
        band = dataset.GetRasterBand(index + 1)
        band.WriteArray(np.array(image[..., index]))
        if wavelengths is not None:
            band.SetMetadataItem("wavelength", str(wavelengths[index]))
        if nodata is not None:
            band.SetNoDataValue(nodata)
    dataset.FlushCache()
    return str(path)


def write_envi(path, image, interleave="bsq", offset=0, **entries):
    """Written without GDAL."""
    order = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}[interleave]
    path.write_bytes(bytes(offset) + image.transpose(order).tobytes())
    return write_envi_header(path, image.shape, image.dtype, interleave, offset, **entries)


def write_envi_header(path, shape, dtype, interleave, offset=0, **entries):
    """Beside the image at `path`. Entries may be lists; their underscores become spaces."""
    kind = np.dtype(dtype).str
    code = {"u1": 1, "i2": 2, "f4": 4, "f8": 5, "u2": 12}[kind[1:]]
    header = {"samples": shape[1], "lines": shape[0], "bands": shape[2], "header_offset": offset}
    header |= {"data_type": code, "interleave": interleave, "byte_order": int(kind[0] == ">"), **entries}
    texts = {key: "{" + ", ".join(map(str, value)) + "}" if np.ndim(value) else value for key, value in header.items()}
    path.with_suffix(".hdr").write_text(
        "ENVI\n" + "".join(f"{key.replace('_', ' ')} = {text}\n" for key, text in texts.items())
    )
    return str(path)


def write_library(path, spectra, wavelengths=WAVELENGTHS):
    rows = [["wavelength", *spectra], *np.column_stack([wavelengths, *spectra.values()]).tolist()]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    return str(path)


def read(path):
    """Rows x columns, or rows x columns x bands."""
    values = gdal.Open(str(path)).ReadAsArray()
    return values.transpose(1, 2, 0) if values.ndim == 3 else values


def rows_of(path, layer=0):
    """The attributes of each feature."""
    dataset = gdal.OpenEx(str(path))
    return [feature.items() for feature in dataset.GetLayer(layer)]


def wkt(epsg):
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(epsg)
    return reference.ExportToWkt()


def centre(row, column, transform=UTM):
    return gdal.ApplyGeoTransform(transform, column + 0.5, row + 0.5)


def image_cube(image):
    return ArrayCube(image[..., None], np.isfinite(image), Budget(1, 40))


def garbled(data, random):
    data, at = bytearray(data), int(random.integers(len(data)))
    kind = random.integers(4)
    if kind == 0:
        return data[:at]
    if kind == 1:
        del data[at : at + int(random.integers(1, 40))]
    elif kind == 2:
        data[at:at] = [b"\n", b",", b'"', b"1e999", b"{", b"-", b"\t", b"nan", b";", b"\0"][random.integers(10)]
    else:
        for index in random.integers(len(data), size=6):
            data[index] = int(random.integers(256))
    return data


SENSOR_NM = np.array([nm for nm in np.arange(410.0, 2460, 10) if not (1340 < nm < 1460 or 1790 < nm < 1970)])


@cache
def measured(name):
    """A built-in spectrum on the bands of SENSOR_NM."""
    spectrum = hypersift.read_library()[name]
    known = np.isfinite(spectrum.reflectance)
    return np.interp(SENSOR_NM, spectrum.wavelengths[known], gaussian_filter(spectrum.reflectance[known], 2))


def stripes(*spectra, height=20, seed=0):
    """Ten columns of each, shaded and with noise."""
    random = np.random.default_rng(seed)
    image = np.repeat(spectra, 10, axis=0) * random.uniform(0.5, 0.9, (height, 10 * len(spectra), 1))
    return (image + random.normal(0, 0.002, image.shape)).astype(np.float32)
