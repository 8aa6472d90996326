"""Scenes written as other programs write them, and read back against the array that was written."""

import warnings
from pathlib import Path

import numpy as np
from osgeo import osr
from scipy.io import netcdf_file

import hypersift

from ...making import UTM, WAVELENGTHS, sample, wkt

FULL_IMAGE = sample().image
FULL_COUNTS = np.round(FULL_IMAGE * 10_000).astype("int16")


def opened(path):
    """The scene, its values and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scene = hypersift.open_scene(str(path))
        values = scene.to_array()
    said = "\n".join(str(warning.message) for warning in caught if issubclass(warning.category, UserWarning))
    return scene, values, said.replace(str(Path(path).parent), "")


def check(path, image=FULL_IMAGE):
    """Returns the warnings."""
    scene, values, said = opened(path)
    np.testing.assert_allclose(values, image, atol=1e-4)
    np.testing.assert_allclose(scene.wavelengths.centres, WAVELENGTHS, atol=0.01)
    np.testing.assert_allclose(scene.grid.transform, UTM)
    assert osr.SpatialReference(scene.grid.crs).IsSame(osr.SpatialReference(wkt(32611)))
    return said


def write_netcdf(path, values, axes, **attributes):
    """Classic netCDF by the CF conventions. The axes are named in the order of the values."""
    coordinates = {
        "time": ([19_000], "days since 1970-01-01", "time"),
        "wavelength": (WAVELENGTHS, "nm", "radiation_wavelength"),
        "x": (UTM[0] + 15 + 30 * np.arange(56), "m", "projection_x_coordinate"),
        "y": (UTM[3] - 15 - 30 * np.arange(48), "m", "projection_y_coordinate"),
    }
    with netcdf_file(path, "w") as file:
        file.Conventions = "CF-1.8"
        for name in axes:
            points, units, standard_name = coordinates[name]
            file.createDimension(name, len(points))
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units, axis.standard_name = points, units, standard_name
        crs = file.createVariable("crs", "i", ())
        crs.grid_mapping_name, crs.crs_wkt, crs.spatial_ref = "transverse_mercator", wkt(32611), wkt(32611)
        cube = file.createVariable("reflectance", values.dtype, axes)
        cube[:] = values
        for name, value in {"grid_mapping": "crs", **attributes}.items():
            setattr(cube, name, value)
    return str(path)
