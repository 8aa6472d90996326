"""A scene with thousands of bands, searched through Processing."""

import re

import numpy as np

from ..making import WAVELENGTHS, read, sample, write_envi, write_library
from .helpers import Log, run

IMAGE = sample().image


def test_a_core_scan_at_one_nanometre_is_binned_or_its_cost_is_told(out, tmp_path):
    fine = np.arange(420.0, 2421)
    spread = np.array([np.interp(fine, WAVELENGTHS, row) for row in np.eye(41)])
    image = IMAGE[:24, :36] @ spread + np.random.default_rng(0).normal(0, 0.004, (24, 36, len(fine)))
    path = write_envi(tmp_path / "core.img", image.astype("float32"), "bil", wavelength=np.round(fine / 1000, 3))
    library = write_library(tmp_path / "ore.csv", {"Ore": sample().atoms[0] @ spread}, fine)
    log = Log()
    run("detect", log, INPUT=path, LIBRARY=library, SCORE=out / "score.tif")
    score, truth = read(out / "score.tif"), sample().truth[:24, :36]
    assert score[truth].min() > score[~truth].max()
    binned = re.search(r"(?i)\bbin(s|ned|ning)?\b|averaged", (log.notes + log.warnings).replace(str(tmp_path), ""))
    assert binned or re.search(r"(?i)memory|slow|minute|second|\b[MG]B\b", log.warnings)
