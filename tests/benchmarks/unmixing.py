"""Endmembers against their references, fractions and MNF against other programs, the powders, and unmix's speed."""

import contextlib
import io
import re
import tempfile
import time
from pathlib import Path

import numpy as np
import spectral
from headless import run, start_qgis
from osgeo import gdal
from scipy.optimize import nnls

import hypersift
from hypersift.algorithms.numerics.unmixing.mixing_model import MODELS

from ..cases import opened
from ..making import SENSOR_NM, measured, write_envi, write_library
from ..mixtures import MIXTURES, REAL, angles, by_slsqp, with_reference
from .common import in_turns, table


def main():
    for part in (endmembers, agreement, powders, large_library, speed):
        part()


def endmembers():
    rows = []
    for name in REAL:
        image, reference = with_reference(name)
        ours = hypersift.endmembers(image, len(reference))
        with contextlib.redirect_stdout(io.StringIO()):
            theirs = spectral.smacc(image.astype(float), len(reference))[0]
        each, is_same = angles(ours, reference), np.array_equal(ours, hypersift.endmembers(image, len(reference)))
        means = f"{each.mean():.1f}", f"{angles(theirs, reference).mean():.1f}"
        rows.append((name, len(reference), len(hypersift.endmembers(image)), *means, each.round(1), is_same))
    columns = ["", "In the reference", "Judged", "Ours", "SMACC", "Ours, each", "Same again"]
    table("Endmembers: their number, and given that, the mean angle to the reference in degrees", columns, rows)
    scene, image = opened("ground/cuprite.tif")
    found = {count: hypersift.endmembers(image, count) for count in (None, 4, 8, 12)}
    names = {count: hypersift.identify(spectra, scene.wavelengths.centres) for count, spectra in found.items()}
    rows = [(count, ", ".join(each.material or "unnamed" for each in named)) for count, named in names.items()]
    table("Cuprite's endmembers", ["COUNT", "Names"], rows)


def agreement():
    rows = []
    for name in REAL:
        image, spectra = with_reference(name)
        pixels = image.reshape(-1, image.shape[2])[::10]
        gap = abs(hypersift.unmix(pixels[None], spectra, 0)[0] - [by_slsqp(pixel, spectra) for pixel in pixels]).max()
        values = image.astype(float)
        theirs = spectral.mnf(spectral.calc_stats(values), spectral.noise_from_diffs(values)).reduce(values, num=10)
        rows.append((name, f"{gap:.0e}", f"{abs(abs(hypersift.mnf(image, 10)) - abs(theirs)).max():.0e}"))
    table("The largest difference", ["", "MODEL 0 from SciPy's SLSQP", "Ten of MNF from Spectral Python's"], rows)


def powders():
    library = list(hypersift.read_library(MIXTURES / "powders.csv"))
    pure, mixtures = library[:3], library[3:]
    parts = [{name: float(share) for share, name in re.findall(r"([\d.]+) (\w+)", each.name)} for each in mixtures]
    truth = [[part.get(each.name, 0) for each in pure] for part in parts]
    image, spectra = [[each.reflectance for each in mixtures]], [each.reflectance for each in pure]
    errors = [hypersift.unmix(image, spectra, model)[0] - truth for model in MODELS]
    rows = [(model, f"{np.sqrt(np.mean(e**2)):.3f}", f"{abs(e).max():.3f}") for model, e in zip(MODELS, errors)]
    table("The error of the fractions in nine mixtures of powders", ["Model", "RMSE", "Largest"], rows)


def large_library():
    library, random = hypersift.read_library(), np.random.default_rng(0)
    firsts = {entry.material: entry.name for entry in reversed(library.entries)}
    spectra, rows = np.array([measured(name) for name in firsts.values()]), []
    for count in (30, len(spectra)):
        chosen, truth = spectra[random.permutation(len(spectra))[:count]], np.zeros((1000, count))
        for row in truth:
            row[random.choice(count, 3, replace=False)] = 0.1 + 0.7 * random.dirichlet([1] * 3)
        pixels = truth @ chosen + random.normal(0, 0.003, (len(truth), len(SENSOR_NM)))
        start, ours = time.process_time(), hypersift.unmix(pixels[None], chosen)[0]
        seconds, plain = time.process_time() - start, np.array([nnls(chosen.T, pixel)[0] for pixel in pixels])
        for label, found in (("unmix", ours), ("nnls", plain / plain.sum(axis=1, keepdims=True))):
            figures = f"{(found > 0).sum(axis=1).mean():.1f}", f"{abs(found - truth).sum(axis=1).mean() / 2:.3f}"
            rows.append((count, label, *figures, f"{seconds * 1000:.0f}" if found is ours else ""))
    columns = ["Materials", "", "Taken by a pixel", "Share of it given wrongly", "Microseconds a pixel"]
    table("Three built-in materials in each pixel, with noise of 0.003", columns, rows)


def speed():
    start_qgis()
    scene, tile = opened(REAL["jasper"])
    spectra, nm = with_reference("jasper")[1], scene.wavelengths.centres
    image = np.tile(tile, (5, 5, 1))
    image += 0.002 * np.random.default_rng(0).standard_normal(image.shape, np.float32)
    with tempfile.TemporaryDirectory() as folder:
        path, output = str(write_envi(Path(folder, "scene.img"), image, "bip", wavelength=nm)), f"{folder}/out.tif"
        library = str(write_library(Path(folder, "library.csv"), dict(zip("abcd", spectra)), nm))

        def loop():
            pixels, matrix = np.fromfile(path, np.float32).reshape(-1, len(nm)), np.ascontiguousarray(spectra.T)
            amounts = np.array([nnls(matrix, pixel)[0] for pixel in pixels])
            result = gdal.GetDriverByName("GTiff").Create(f"{folder}/loop.tif", 500, 500, 4, gdal.GDT_Float32)
            result.WriteArray(amounts.T.reshape(4, 500, 500))

        def ours(**settings):
            return lambda: run("unmix", {"INPUT": path, "LIBRARY": library, "FRACTIONS": output, **settings})

        works = {"A loop of nnls": loop, "unmix": ours(), "MODEL 0": ours(MODEL=0), "REPAIR 1": ours(REPAIR=1)}
        times = in_turns(works, 2)
    rows = [(label, f"{each:.2f}", f"{times['A loop of nnls'] / each:.1f}") for label, each in times.items()]
    table("500 x 500 pixels of 198 bands and four materials, from file to file", ["", "Seconds", "Times as fast"], rows)
