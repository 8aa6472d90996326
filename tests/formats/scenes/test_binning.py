"""Scenes with thousands of bands."""

import numpy as np
import pytest

import hypersift
from hypersift import HyperSiftError

from ...making import WAVELENGTHS, sample, write_envi


def test_thousands_of_bands_are_binned_or_refused(tmp_path, library):
    fine = np.linspace(420, 2420, 2001)
    image = np.apply_along_axis(lambda pixel: np.interp(fine, WAVELENGTHS, pixel), 2, sample().image).astype("f4")
    path = write_envi(tmp_path / "a.img", image, wavelength=fine)
    with pytest.warns(UserWarning, match="2,001 bands were binned to 334"):
        assert sample().truth.flat[hypersift.search(path, library=library).score().argmax()]
    with pytest.raises(HyperSiftError, match="Working on 2,001 bands would need about .* choose fewer BANDS"):
        hypersift.search(path, library=library, bands="1-2001")
