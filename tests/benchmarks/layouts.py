"""detect from file to file against the floor, and on the compressed layouts that users have."""

import tempfile
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from headless import run
from osgeo import gdal

import hypersift
from tests.making import write_tif

from .common import floor, in_turns, table, write_scene

_SIX = "jarosite; alunite; calcite; talc; gypsum; dolomite"


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = write_scene(folder / "scene.img", 672, 400)

        def detect(scene, targets="jarosite"):
            outputs = {"SCORE": str(folder / "score.tif"), "DETECTIONS": str(folder / "found.gpkg")}
            return partial(run, "detect", {"INPUT": str(scene), "TARGETS": targets, **outputs})

        packed, works = _packed(path, folder), {"floor": partial(floor, path, 672, 400)}
        works.update(one=detect(path), six=detect(path, _SIX))
        for label, (file, unpack) in packed.items():
            works.update({label: detect(file), (label, "unpack"): unpack})
        times = in_turns(works, 7)
    least, one, six = times["floor"], times["one"], times["six"]
    rows = [("Floor", least, ""), ("ENVI", one, f"{one / least:.1f} floors"), ("Six", six, f"{six / one:.2f} of one")]
    for label in packed:
        time, once = times[label], times[label, "unpack"]
        rows.append((label, time, f"{time / (one + once):.2f} of ENVI and one unpacking ({once:.2f} s)"))
    table(
        "detect at 672 x 400 x 186", ["", "Seconds", ""], [(label, f"{time:.2f}", ratio) for label, time, ratio in rows]
    )


def _packed(path, folder):
    """Each file, with one plain reading of all of it."""
    with hypersift.open_scene(path) as scene:
        counts, nm = np.round(10_000 * scene.to_array()).astype("i2"), scene.wavelengths.centres
    tif, neon, netcdf = (str(folder / name) for name in ("tiled.tif", "neon.h5", "cube.nc"))
    write_tif(tif, counts, nm, options=["TILED=YES", "COMPRESS=DEFLATE"])
    with h5py.File(neon, "w") as file:
        group = file.create_group("SITE/Reflectance")
        data = group.create_dataset("Reflectance_Data", data=counts, chunks=(336, 39, 14), compression="gzip")
        data.attrs.update(Scale_Factor=10_000.0, Data_Ignore_Value=-9999.0)
        group["Metadata/Spectral_Data/Wavelength"] = nm
        group["Metadata/Coordinate_System/Map_Info"] = np.bytes_("UTM, 1, 1, 500000, 4200000, 1, 1, 11, North")
        group["Metadata/Coordinate_System/EPSG Code"] = np.bytes_("32611")
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(netcdf)
    root, of_type = dataset.GetRootGroup(), gdal.ExtendedDataType.Create
    axes = [
        root.CreateDimension(name, None, None, size) for name, size in zip(("wavelength", "y", "x"), (186, 672, 400))
    ]
    root.CreateMDArray("wavelength", axes[:1], of_type(gdal.GDT_Float64)).WriteArray(nm)
    cube = root.CreateMDArray(
        "reflectance", axes, of_type(gdal.GDT_Int16), ["COMPRESS=DEFLATE", "BLOCKSIZE=31,128,128"]
    )
    cube.WriteArray(np.ascontiguousarray(counts.transpose(2, 0, 1)))
    del cube, axes, root, dataset

    def whole(path, name):
        with h5py.File(path) as file:
            file[name][...]

    return {
        "GeoTIFF, Int16, tiled and deflated": (tif, lambda: gdal.Open(tif).ReadAsArray()),
        "HDF5 as NEON's, gzipped": (neon, partial(whole, neon, "SITE/Reflectance/Reflectance_Data")),
        "netCDF, deflated": (netcdf, partial(whole, netcdf, "reflectance")),
    }
