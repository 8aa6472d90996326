"""Tables, timing, and scenes of any size."""

import time

import numpy as np

from .. import troubles as t
from ..cases import opened
from ..making import write_envi_header
from ..radiance import atmosphere
from ..shared import SCENES

JAROSITE = {"LIBRARY": str(SCENES / "cuprite" / "minerals.csv"), "TARGETS": "jarosite"}


def table(title, columns, rows):
    lines = [columns, ["---"] * len(columns), *rows]
    print(f"\n{title}\n\n" + "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines), flush=True)


def seconds(work, repeats=3):
    """The best of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(works, rounds=5):
    """The best time of each, by label. They take turns, so that a slow spell of the machine favours none."""
    times = [[seconds(work, 1) for work in works.values()] for _ in range(rounds)]
    return dict(zip(works, np.min(times, axis=0)))


def write_scene(path, height, width, as_radiance=False, troubled=False):
    """The Cuprite convoy, tiled and given fresh noise, as line-interleaved Float32 ENVI. It may have every trouble."""
    scene, tile = opened("scenes/cuprite/convoy.tif")
    if troubled:
        tile = t.with_troubles(tile, scene.wavelengths.centres, t.clouds(0.1))[0]
    stripes, noise = (
        np.random.default_rng(1).normal(1, 0.02 * troubled, (tile.shape[2], width)).astype("f4"),
        0.006 if troubled else 0.002,
    )
    random, (gain, offset) = np.random.default_rng(0), np.float32(atmosphere(scene.wavelengths.centres))[..., None]
    with open(path, "wb") as file:
        for row in range(height):
            line = tile[row % len(tile), np.arange(width) % tile.shape[1]].T
            line = stripes * line + noise * random.standard_normal(line.shape, np.float32)
            file.write((gain * line + offset if as_radiance else line).tobytes())
    return write_envi_header(
        path, (height, width, tile.shape[2]), "f4", "bil", wavelength=scene.wavelengths.centres + 6 * troubled
    )


def floor(path, height, width):
    """Read the scene once and form DᵀD, in Float64, which the small eigenvalues need."""
    gram = np.zeros((186, 186))
    with open(path, "rb") as file:
        for _ in range(0, height, 10):
            lines = np.fromfile(file, np.float32, 10 * 186 * width).reshape(-1, 186, width)
            bands = lines.swapaxes(0, 1).astype(float, order="C").reshape(186, -1)
            gram += bands @ bands.T
