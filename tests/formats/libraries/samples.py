"""One small file in each library format, all holding the same spectrum."""

import json
import struct

import numpy as np
import pytest

from ...making import gdal, ogr, write_envi

NM = np.arange(400, 2401, 50.0)
VALUES = np.round(0.45 + 0.25 * np.sin(NM / 300), 4)


def _lines(pattern, nm=NM, values=VALUES):
    return "".join(
        pattern.format(nm=x, um=x / 1000, r=y, percent=100 * y, count=10_000 * y) + "\n" for x, y in zip(nm, values)
    )


TEXTS = {
    "columns.csv": "Wavelength,Grès\n" + _lines("{nm:.1f},{r}"),
    "bare.txt": _lines("{um:.3f}\t{percent:.2f}"),
    "rows.csv": "Name,Site," + ",".join(f"{x:g}" for x in NM) + "\nGrès,Quarry," + ",".join(map(str, VALUES)) + "\n",
    "export.asd.txt": "Wavelength;rock.asd\n" + _lines("{nm:g}; {r:.6E} "),
    "plot.txt": "ENVI ASCII Plot File [Mon]\nColumn 1: Wavelength\nColumn 2: Grès~~1\n"
    + _lines("  {um:.5f}  {count:.1f}"),
    "rock.spectrum.txt": "Name: Grès\nType: rock\nX Units: Wavelength (micrometers)\nY Units:Reflectance (percent)\n"
    "Additional Information: a note that\nwraps\n\n" + _lines("{um:.4f}\t{percent:.2f}", NM[::-1], VALUES[::-1]),
    "rock.asc": "USGS Digital Spectral Library splib06a\nline 15 title\n"
    + "-" * 52
    + "\nRock 7   W1R1Ba AREF\nhistory\n"
    "  -1.23e34  0.000000  0.000000\n" + _lines("  {um:.6f}  {r:.6f}  0.001000"),
    "rock.sig": "/*** Spectra Vista SIG Data ***/\nname= rock.sig\ndata= \n"
    + _lines("{nm:.1f}  100.00  50.00  {percent:.2f}"),
    "rock.sed": "Instrument: PSR\nMeasurement: DIRECT_ENERGY\nChannels: 41\nData:\nWvl\tRad. (Ref.)\tRad. (Target)\n"
    + _lines("{nm:.1f}\t1.0000E+002\t{percent:.2f}"),
    "long.csv": "sample,wavelength,reflectance\n" + _lines("Grès,{nm:.1f},{r}"),
    "wrapped.csv": '"Wavelength\n(nm)",Grès\n' + _lines("{nm:.1f},{r}") + "Total,17.2\n",
    "rock.geojson": json.dumps(
        {"features": [{"properties": {"name": "Grès", "profiles": {"x": NM.tolist(), "y": VALUES.tolist()}}}]},
        ensure_ascii=False,
    ),
}


def asd_bytes(version=b"as7", kind=1, with_reference=True):
    header = bytearray(484)
    header[:3], header[186], header[199] = version, kind, 2
    struct.pack_into("<ff", header, 191, NM[0], 50)
    struct.pack_into("<H", header, 204, len(NM))
    reference = np.linspace(900, 3000, len(NM))
    return (
        bytes(header)
        + (VALUES * reference).tobytes()
        + struct.pack("<hqqH", -with_reference, 0, 0, 2)
        + b"ok"
        + reference.tobytes()
    )


def write_sli(path, dtype="<f4"):
    rows = np.array([NM / 1000, VALUES, VALUES / 100], dtype)[..., None]
    names = ["Wavelengths in microns", "Rock", "error bars to preceding"]
    return write_envi(path, rows, file_type="ENVI Spectral Library", wavelength=NM, spectra_names=names)


def write_splib07(folder, prefix="splib07a", code="BECKb"):
    def column(path, title, values):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f" {title}\n" + "".join(f" {value:.7e}\n" for value in values))
        return path

    column(folder / f"{prefix}_Wavelengths_BECK.txt", f"{prefix} Record=1: Wavelengths BECK", np.r_[0.35, NM / 1000])
    column(
        folder / "errorbars" / "errorbars_for_rock.txt", f"Error bars for {prefix} Record=2: Rock {code} AREF", NM * 0
    )
    column(folder / "ChapterM_Minerals" / "cut.txt", f"{prefix} Record=3: Cut short  {code} AREF", VALUES[:9])
    return column(
        folder / "ChapterM_Minerals" / "rock.txt", f"{prefix} Record=2: Rock <5um  {code} AREF", np.r_[-1.23e34, VALUES]
    )


def write_workbook(path, rows):
    dataset = gdal.GetDriverByName(path.suffix[1:].upper()).Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
    layer = dataset.CreateLayer("Sheet1")
    for title in rows[0]:
        layer.CreateField(ogr.FieldDefn(str(title), ogr.OFTReal))
    for row in rows[1:]:
        feature = ogr.Feature(layer.GetLayerDefn())
        for index, value in enumerate(row):
            feature.SetField(index, float(value))
        layer.CreateFeature(feature)
    return path


def write_binary_profile(path, encode):
    dataset = gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
    layer = dataset.CreateLayer("library")
    layer.CreateField(ogr.FieldDefn("profiles", ogr.OFTBinary))
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetFieldBinaryFromHexString(0, encode({"x": NM.tolist(), "y": VALUES.tolist(), "xUnit": "nm"}).hex())
    layer.CreateFeature(feature)
    return path


def qt_binary_json(profile):
    from qgis.PyQt.QtCore import QJsonDocument

    if not hasattr(QJsonDocument, "toBinaryData"):
        pytest.skip("Qt 6 cannot write its binary JSON")
    return bytes(QJsonDocument.fromVariant(profile).toBinaryData())
