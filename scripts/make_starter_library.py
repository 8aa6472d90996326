"""Make resources/starter_library.sli from the official USGS splib07a zip.

    python scripts/make_starter_library.py ASCIIdata_splib07a.zip

Each spectrum is a measured one, stored on a common grid of 2 nm. Ranges that the USGS deleted or
did not measure stay empty.
"""

from __future__ import annotations

import sys
import textwrap

import numpy as np
from checkout import ROOT, register

GRID_NM = np.arange(350, 2501, 2.0)
NAMES = (ROOT / "scripts" / "starter_names.txt").read_text(encoding="utf-8").splitlines()
CREDIT = (
    "Measured spectra from the USGS Spectral Library Version 7 (Kokaly and others, 2017, "
    "U.S. Geological Survey Data Series 1035). Public domain."
)


def main(archive: str) -> None:
    register()
    from hypersift.algorithms.formats.libraries import STARTER_LIBRARY, read_library
    from hypersift.algorithms.numerics.spectra.resampling import resample

    usgs = read_library(archive)
    rows = []
    for name in NAMES:
        spectrum = usgs[name]
        measured = np.isfinite(spectrum.reflectance)
        widths = np.full(len(GRID_NM), 0.01)  # So narrow that it only interpolates.
        rows.append(resample(spectrum.wavelengths[measured], spectrum.reflectance[measured], GRID_NM, widths))
    np.array(rows, "<f4").tofile(STARTER_LIBRARY)
    header = {
        "description": f"{{{CREDIT}}}",
        "file type": "ENVI Spectral Library",
        "samples": len(GRID_NM),
        "lines": len(rows),
        "bands": 1,
        "data type": 4,
        "interleave": "bsq",
        "byte order": 0,
        "wavelength units": "Nanometers",
        "reflectance scale factor": 1,
        "spectra names": "{\n" + ",\n".join(map(sample_name, NAMES)) + "}",
        "wavelength": "{\n" + textwrap.fill(", ".join(f"{nm:g}" for nm in GRID_NM), 100) + "}",
    }
    text = "".join(f"{key} = {value}\n" for key, value in header.items())
    STARTER_LIBRARY.with_suffix(".hdr").write_text(f"ENVI\n{text}", encoding="utf-8")


def sample_name(name: str) -> str:
    """Without the instrument's code."""
    return " ".join(word for word in name.split() if not word.startswith(("BECK", "ASD")))


if __name__ == "__main__":
    main(sys.argv[1])
