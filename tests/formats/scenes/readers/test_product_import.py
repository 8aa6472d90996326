"""Small files in each mission's layout, written with h5py and read back through GDAL."""

import h5py
import numpy as np
import pytest
from osgeo import gdal

from hypersift import HyperSiftError, open_scene
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.formats.geo.gdal_access import same_crs
from hypersift.algorithms.formats.scenes.readers.product import Product
from hypersift.algorithms.formats.scenes.request import SceneRequest
from hypersift.algorithms.jobs.data.scene_conversion import import_product
from hypersift.algorithms.limits import Budget

from ....making import UTM, WAVELENGTHS, sample, wkt, write_tif

IMAGE, WIDTHS, GOOD = sample().image, np.linspace(8, 12, 41), np.arange(41) != 20


def emit(folder, with_good=True, **storage):
    """The swath is the map turned a quarter."""
    rows, columns = np.indices(IMAGE.shape[:2], "i4")
    with h5py.File(folder / "emit.nc", "w") as file:
        file.create_dataset("reflectance", data=np.where(GOOD, np.rot90(IMAGE), np.float32(-0.01)), **storage)
        file["location/glt_x"], file["location/glt_y"] = (rows + 1) * (rows + columns > 0), 56 - columns
        file["sensor_band_parameters/wavelengths"], file["sensor_band_parameters/fwhm"] = WAVELENGTHS, WIDTHS
        if with_good:
            file["sensor_band_parameters/good_wavelengths"] = GOOD.astype("u1")
        file.attrs["geotransform"], file.attrs["spatial_ref"] = np.array(UTM, float), np.bytes_(wkt(32611))
    return folder / "emit.nc"


def early_emit(folder):
    return emit(folder, with_good=False)


def compressed_emit(folder):
    return emit(folder, chunks=(20, 16, 10), compression="gzip")


def prisma(folder):
    with h5py.File(folder / "prisma.he5", "w") as file:
        for name, bands, (low, high) in (
            ("Vnir", slice(11, None, -1), (-0.1, 1.2)),
            ("Swir", slice(40, 11, -1), (0, 0.9)),
        ):
            counts = np.pad(
                np.round((IMAGE[..., bands] - low) / (high - low) * 65535), [(0, 0), (0, 0), (2, 0)]
            ).astype("u2")
            counts[0, 0] = 0
            file[f"HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields/{name.upper()}_Cube"] = counts.transpose(0, 2, 1)
            file.attrs.update(
                {f"List_Cw_{name}": np.r_[0, 0, WAVELENGTHS[bands]], f"List_Fwhm_{name}": np.r_[0, 0, WIDTHS[bands]]}
            )
            file.attrs.update({f"L2Scale{name}Min": np.float32(low), f"L2Scale{name}Max": np.float32(high)})
        file.attrs.update(
            Epsg_Code=np.uint32(32611), Product_ULcorner_easting=UTM[0] + 15.0, Product_ULcorner_northing=UTM[3] - 15.0
        )
    return folder / "prisma.he5"


def neon(folder, text=np.bytes_):
    with h5py.File(folder / "neon.h5", "w") as file:
        group = file.create_group("SITE/Reflectance")
        group["Reflectance_Data"] = counts(-9999)
        group["Reflectance_Data"].attrs.update(Scale_Factor=10_000.0, Data_Ignore_Value=-9999.0)
        group.attrs["Band_Window_1_Nanometers"] = [1400, 1445]
        group["Metadata/Spectral_Data/Wavelength"], group["Metadata/Spectral_Data/FWHM"] = WAVELENGTHS, WIDTHS
        group["Metadata/Coordinate_System/EPSG Code"] = text("32611")
        group["Metadata/Coordinate_System/Map_Info"] = text("UTM, 1.0, 1.0, 500000.0, 4200000.0, 30.0, 30.0, 11, North")
    return folder / "neon.h5"


def neon_with_variable_strings(folder):
    return neon(folder, str)


def tanager(folder):
    with h5py.File(folder / "tanager.h5", "w") as file:
        fields = file.create_group("HDFEOS/GRIDS/HYP/Data Fields")
        fields["surface_reflectance"] = IMAGE.transpose(2, 0, 1)
        fields["surface_reflectance"].attrs.update(
            wavelengths=WAVELENGTHS, fwhm=WIDTHS, good_wavelengths=GOOD.astype("u1")
        )
        fields["nodata_pixels"] = (np.arange(48 * 56) == 0).reshape(48, 56).astype("u1")
        corners = "UpperLeftPointMtrs=(500000.0,4200000.0)\n\tLowerRightMtrs=(501680.0,4198560.0)"
        file["HDFEOS INFORMATION/StructMetadata.0"] = np.bytes_(f"GROUP=GRID_1\n\t{corners}\n\tZoneCode=11\n")
    return folder / "tanager.h5"


def enmap(folder):
    write_tif(folder / "ENMAP01-SPECTRAL_IMAGE_COG.TIF", np.where(GOOD, counts(-32768), np.int16(-32768)))
    bands = "".join(
        f'<bandID number="{n + 1}"><wavelengthCenterOfBand>{nm}</wavelengthCenterOfBand>'
        f"<FWHMOfBand>{width}</FWHMOfBand>"
        "<GainOfBand>0.0001</GainOfBand><OffsetOfBand>0</OffsetOfBand></bandID>"
        for n, (nm, width) in enumerate(zip(WAVELENGTHS, WIDTHS))
    )
    xml = (
        f'<?xml version="1.0"?>\n<level_X><specific>'
        f"<bandCharacterisation>{bands}</bandCharacterisation></specific></level_X>"
    )
    (folder / "ENMAP01-METADATA.XML").write_text(xml)
    return folder / "ENMAP01-METADATA.XML"


def counts(nodata):
    values = np.round(IMAGE * 10_000).astype("i2")
    values[0, 0] = nodata
    return values


@pytest.mark.parametrize(
    "make", [emit, early_emit, compressed_emit, prisma, neon, neon_with_variable_strings, tanager, enmap]
)
def test_a_product_is_the_same_scene_imported_or_read_directly(tmp_path, make):
    product, good = make(tmp_path), GOOD | (make is prisma)
    import_product(SceneRequest(str(product), budget=Budget(1)), str(tmp_path / "imported.tif"), Feedback())
    expected = IMAGE[..., good].copy()
    expected[0, 0] = np.nan
    assert gdal.Open(str(tmp_path / "imported.tif")).RasterCount == 41
    for scene in (open_scene(product), open_scene(tmp_path / "imported.tif")):
        np.testing.assert_allclose(scene.to_array(), expected, atol=6e-5)
        np.testing.assert_allclose(
            [scene.wavelengths.centres, scene.wavelengths.widths], [WAVELENGTHS[good], WIDTHS[good]]
        )
        assert scene.grid.transform == UTM and same_crs(scene.grid.crs, "EPSG:32611")


def test_a_compressed_swath_is_unpacked_once(tmp_path, monkeypatch):
    read, parts = Product._cube, []
    monkeypatch.setattr(Product, "_cube", lambda *given: parts.append(given[-1]) or read(*given))
    open_scene(compressed_emit(tmp_path)).to_array()
    assert sum(part.height * part.width for part in parts) == IMAGE[..., 0].size


def test_a_subdataset_of_a_product_is_read_along_the_right_axis(tmp_path):
    assert open_scene(f'HDF5:"{neon(tmp_path)}"://SITE/Reflectance/Reflectance_Data').shape == (48, 56, 40)


def test_damaged_products_are_named(tmp_path):
    with h5py.File(prisma(tmp_path), "a") as file:
        del file.attrs["List_Cw_Swir"]
    with pytest.raises(HyperSiftError, match="prisma.he5 lacks the attribute List_Cw_Swir"):
        open_scene(tmp_path / "prisma.he5")
    for path in (neon(tmp_path), enmap(tmp_path)):
        path.write_bytes(path.read_bytes()[:3000])
        with pytest.raises(HyperSiftError, match=f"{path.name} is damaged"):
            open_scene(path)
