"""One small scene in each layout that users have, all holding the same reflectance."""

import json
import shutil

import h5py
import numpy as np
import scipy.io
from osgeo import gdal

from ...making import UTM, WAVELENGTHS, sample, wkt, write_envi, write_tif

IMAGE = sample().image[:24, :30]
COUNTS = np.round(IMAGE * 10_000).astype("i2")
LONG = ["x" * 300] * 41
MAP_INFO = ["UTM", 1, 1, UTM[0], UTM[3], 30, 30, 11, "North", "WGS-84"]


def reflectance_gains(folder):
    gains = {"data_gain_values": [3] * 41, "data_reflectance_gain_values": [1e-4] * 41}
    offsets = {"data_reflectance_offset_values": [-0.1] * 41}
    return write_envi(folder / "a.img", COUNTS + 1000, wavelength=WAVELENGTHS, map_info=MAP_INFO, **gains, **offsets)


def layout_after_a_long_line(folder):
    path = write_envi(folder / "a.img", IMAGE.astype(">f4"), "bil", wavelengths=WAVELENGTHS * 10, wavelength_units="Å")
    text = (folder / "a.hdr").read_text().replace("ENVI\n", f"ENVI\nband names = {{{', '.join(LONG)}}}\n")
    (folder / "a.hdr").write_bytes(text.encode("cp1252"))
    return path


def gains_beside_a_geotiff(folder):
    write_envi(folder / "b.img", COUNTS, file_type="TIFF", wavelength=WAVELENGTHS, data_gain_values=[1 / 5000] * 41)
    path = write_tif(folder / "a.tif", np.round(IMAGE * 5000).astype("i2"))
    (folder / "b.hdr").rename(folder / "a.hdr")
    return path


def beside_another_images_header(folder):
    write_envi(folder / "a.img", COUNTS, wavelength=WAVELENGTHS + 9, reflectance_scale_factor=2)
    return write_tif(folder / "a.tif", IMAGE, WAVELENGTHS)


def packed_below_the_usual_fill(folder):
    path = write_tif(folder / "a.tif", np.round((IMAGE - 0.5) * 60_000).astype("i2"), WAVELENGTHS)
    gdal.Translate(str(folder / "b.tif"), path, options=f"-a_scale {1 / 60_000} -a_offset 0.5")
    return folder / "b.tif"


def sentinel_2(folder):
    dataset = gdal.Open(write_tif(folder / "a.tif", (COUNTS + 1000).astype("u2"), WAVELENGTHS), gdal.GA_Update)
    for number in range(41):
        dataset.GetRasterBand(number + 1).SetMetadataItem("BOA_ADD_OFFSET", "-1000")
    return folder / "a.tif"


def stack_of_files(folder):
    paths = [write_tif(folder / f"{index}.tif", IMAGE[..., index], WAVELENGTHS[index:]) for index in range(41)]
    gdal.BuildVRT(str(folder / "a.vrt"), paths, separate=True)
    return folder / "a.vrt"


def stac_item(folder):
    bands = [{"center_wavelength": centre / 1000} for centre in WAVELENGTHS]
    (folder / "a.tif.stac.json").write_text(json.dumps({"properties": {"eo:bands": bands}}))
    return write_tif(folder / "a.tif", IMAGE)


def desis(folder):
    band = "<band><wavelengthCenterOfBand>{}</wavelengthCenterOfBand><gainOfBand>0.0001</gainOfBand></band>"
    bands = "".join(map(band.format, WAVELENGTHS))
    (folder / "D-METADATA.xml").write_text(f"<hsi_doc><bandCharacterisation>{bands}</bandCharacterisation></hsi_doc>")
    return write_tif(folder / "D-SPECTRAL_IMAGE.tif", COUNTS)


def made_from_a_product(folder):
    desis(folder)
    return write_tif(folder / "D-SPECTRAL_IMAGE_smoothed.tif", IMAGE, WAVELENGTHS)


def product_in_its_zip(folder):
    (folder / "product").mkdir()
    desis(folder / "product")
    write_tif(folder / "product" / "D-QL_IMAGE.tif", COUNTS[..., :3])
    return shutil.make_archive(folder / "a", "zip", folder, "product")


def netcdf_south_up(folder):
    with scipy.io.netcdf_file(folder / "a.nc", "w") as file:
        places = {
            "y": UTM[3] - 15 - 30 * np.arange(24)[::-1],
            "x": UTM[0] + 15 + 30 * np.arange(30),
            "band": WAVELENGTHS,
        }
        for name, values in places.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "d", [name])[:] = values
        file.createVariable("crs", "i", []).crs_wkt = wkt(32611)
        cube = file.createVariable("reflectance", "h", list(places))
        cube[:], cube.scale_factor, cube.grid_mapping = COUNTS[::-1], 1e-4, "crs"
    return folder / "a.nc"


def netcdf_by_gdal(folder):
    gdal.Translate(str(folder / "a.nc"), write_tif(folder / "a.tif", IMAGE, WAVELENGTHS))
    return folder / "a.nc"


def hdf5_in_a_group(folder):
    with h5py.File(folder / "a.h5", "w") as file:
        file["scan/cube"], file["scan/uncertainty"] = IMAGE.transpose(0, 2, 1), IMAGE
        file["scan/cube"].attrs["wavelength"] = WAVELENGTHS
    return folder / "a.h5"


def matlab_7_3(folder):
    with h5py.File(folder / "a.mat", "w", userblock_size=512) as file:
        file["cube"], file["wl"] = IMAGE.T, WAVELENGTHS[None]
    with open(folder / "a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return folder / "a.mat"


def matlab_5(folder):
    scipy.io.savemat(folder / "a.mat", {"data": IMAGE, "wavelength": WAVELENGTHS, "labels": COUNTS[..., 0]})
    return folder / "a.mat"


def numpy_archive(folder):
    np.savez(folder / "a.npz", cube=IMAGE.transpose(2, 0, 1), wavelengths=WAVELENGTHS / 1000)
    return folder / "a.npz"


PLACED = [
    reflectance_gains,
    gains_beside_a_geotiff,
    beside_another_images_header,
    packed_below_the_usual_fill,
    sentinel_2,
]
PLACED += [stack_of_files, stac_item, desis, made_from_a_product, product_in_its_zip, netcdf_south_up, netcdf_by_gdal]
UNPLACED = [layout_after_a_long_line, hdf5_in_a_group, matlab_7_3, matlab_5, numpy_archive]
