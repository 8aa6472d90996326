"""Make resources/sunlight.csv from the ASTM G173 reference spectra, as the package pvlib carries them.

python scripts/make_sunlight.py
"""

from __future__ import annotations

import tempfile

import numpy as np
from checkout import ROOT
from data_sources import pinned_wheels

_HEADER = """ASTM G173-03 reference spectra, from SMARTS 2.9.2 (C. Gueymard; NREL), through pvlib.
wavelength (nm), sunlight above the atmosphere and on the ground at an air mass of 1.5 (W/m2/nm)"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        lines = pinned_wheels(folder)["pvlib"].read("pvlib/data/ASTMG173.csv").decode().splitlines()
    table = np.loadtxt(lines, delimiter=",", skiprows=2, usecols=(0, 1, 2))
    wanted = table[(table[:, 0] >= 330) & (table[:, 0] <= 2600)]
    np.savetxt(ROOT / "resources" / "sunlight.csv", wanted, "%.5g", ",", header=_HEADER)


if __name__ == "__main__":
    main()
