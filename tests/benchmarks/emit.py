"""A product with a lookup table, at the size of an EMIT scene, beside its swath as a plain ENVI file."""

import shutil
import tempfile
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from headless import run

from ..cases import opened
from ..making import wkt, write_envi_header
from .common import in_turns, table
from .memory import apart

_LINES, _SAMPLES, _NM = 1280, 1242, np.linspace(381, 2493, 285)
_TURN, _ZOOM = np.radians(38), 1.1  # The swath's heading, and the map's pixels along one of its own.


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        product, swath, (height, width) = write_product(folder)
        outputs = {"SCORE": str(folder / "score.tif"), "DETECTIONS": str(folder / "found.gpkg")}
        scenes = {
            "The swath as ENVI": swath,
            f"The product, on a map of {height} x {width}": product,
            "The product, compressed": compressed(product),
        }
        works = {
            label: partial(run, "detect", {"INPUT": path, "TARGETS": "jarosite", **outputs})
            for label, path in scenes.items()
        }
        times, added = in_turns(works, 2), {label: apart("detect", path)[1] for label, path in scenes.items()}
    plain = next(iter(times.values()))
    rows = [(label, f"{time:.1f}", f"{time / plain:.1f}", f"{added[label]:.0f}") for label, time in times.items()]
    table(f"detect at {_LINES} x {_SAMPLES} x {len(_NM)}", ["", "Seconds", "Times ENVI", "MB added"], rows)


def compressed(product):
    """A copy in chunks of the size that netCDF would choose."""
    path = shutil.copy(product, product.replace(".nc", "_compressed.nc"))
    with h5py.File(product) as plain, h5py.File(path, "r+") as file:
        del file["reflectance"]
        shape, chunks = plain["reflectance"].shape, (160, 156, 36)
        cube = file.create_dataset("reflectance", shape, "f4", chunks=chunks, compression="gzip", compression_opts=1)
        for row in range(0, _LINES, chunks[0]):
            cube[row : row + chunks[0]] = plain["reflectance"][row : row + chunks[0]]
    return path


def write_product(folder):
    """The Cuprite convoy on EMIT's bands, tiled and given fresh noise."""
    scene, tile = opened("scenes/cuprite/convoy.tif")
    order = np.argsort(nm := scene.wavelengths.centres)
    tile = np.apply_along_axis(lambda pixel: np.interp(_NM, nm[order], pixel[order]), 2, tile).astype("f4")
    good, random = abs(_NM[:, None] - nm).min(axis=1) < 10, np.random.default_rng(0)
    product, swath, (lines, samples) = folder / "emit.nc", folder / "swath.img", _lookup_table()
    with h5py.File(product, "w") as file, open(swath, "wb") as plain:
        cube = file.create_dataset("reflectance", (_LINES, _SAMPLES, len(_NM)), "f4")
        for row in range(_LINES):
            line = tile[row % len(tile), np.arange(_SAMPLES) % tile.shape[1]]
            line += 0.002 * random.standard_normal(line.shape, "f4")
            cube[row] = line = np.where(good, line, np.float32(-0.01))
            plain.write(line.tobytes())
        file["location/glt_y"], file["location/glt_x"] = lines, samples
        file["sensor_band_parameters/wavelengths"], file["sensor_band_parameters/good_wavelengths"] = _NM, 1 * good
        file.attrs["geotransform"] = [-117.9, 0.000542, 0, 38.1, 0, -0.000542]
        file.attrs["spatial_ref"] = np.bytes_(wkt(4326))
    write_envi_header(swath, (_LINES, _SAMPLES, len(_NM)), "f4", "bip", wavelength=_NM, bbl=1 * good)
    return str(product), str(swath), lines.shape


def _lookup_table():
    """The swath's line and sample, from 1, under each pixel of the map; 0 beside it."""
    turn, size = np.array([[np.cos(_TURN), np.sin(_TURN)], [-np.sin(_TURN), np.cos(_TURN)]]), np.r_[_LINES, _SAMPLES]
    shape = np.ceil(_ZOOM * abs(turn.T) @ size).astype(int)
    places = np.floor((np.moveaxis(np.indices(shape), 0, 2) - shape / 2) @ turn.T / _ZOOM + size / 2).astype("i4")
    seen = ((places >= 0) & (places < size)).all(axis=2)
    return (places[..., 0] + 1) * seen, (places[..., 1] + 1) * seen
