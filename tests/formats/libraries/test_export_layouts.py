"""One made-up spectrum, as instruments' programs and archives export it. Each layout must give that spectrum alone."""

import numpy as np
import pytest

import hypersift

from ..scenes.readers.product_files import assert_library, ore, rows, write_lines
from .test_instrument_layouts import DOWN, NM, WHITE, jcamp

ORE, PIXELS = ore(NM), np.arange(len(NM))
DARK = 900 + 20 * np.sin(NM)
SAMPLE, ABSORBANCE = DARK + ORE * WHITE, -np.log10(ORE)
DEVIATION = 0.004 + 0.002 * np.cos(NM)
AVASOFT = ["", "Integration time [ms]:  84.900", "Averaging Nr. [scans]: 10", "Smoothing Nr. [pixels]: 1"]
NIRSCAN = [
    "***Scan Config Information***,,,,,,,***Reference Scan Information***,,,,,,,,",
    "Scan Config Name:,Hadamard 1,,,,,,Scan Config Name:,Built-in Factory Reference,,,,,,",
    "Start wavelength (nm):,400,,,,,,Start wavelength (nm):,400,,,,,,",
    "***Scan Data***,,,,,,,,,,,,,,,",
]
PERKIN_ELMER = ["PE UV       SUBTECH     SPECTRUM    ASCII       PEDS        4.00", "   -1", "ore.asc", "#HDR", "-1"]


def jasco(separator, unit, values):
    labels = {"TITLE": "Ore", "ORIGIN": "JASCO", "XUNITS": "NANOMETERS", "YUNITS": unit, "NPOINTS": len(NM)}
    notes = ["", "##### Extended Information", "[Comments]", f"Accumulation{separator}10"]
    form = f"{{}}{separator}{{}}"
    return [*rows(form, labels, labels.values()), "XYDATA", *rows(form, DOWN, values[::-1].round(5)), *notes]


def seabass(fields, units, *columns):
    header = ["/begin_header", "/north_latitude=25.010[DEG]", "/missing=-999", "/delimiter=space", "! Dry ore"]
    header += [f"/fields={fields}", f"/units={units}", "/end_header"]
    return header + rows(" ".join(["{:.6g}"] * len(columns)), *columns)


LAYOUTS = {
    # Other columns lie beside the result.
    "AvaSoft 8 in absorbance": [
        *AVASOFT,
        "Wave   ;Sample   ;Dark     ;Reference;Absorbance",
        "[nm]   ;[counts] ;[counts] ;[counts] ;[A.U]",
        "",
        *rows("{:7.2f};{:9.3f};{:9.3f};{:9.3f};{:.5f}", NM, SAMPLE, DARK, DARK + WHITE, ABSORBANCE),
    ],
    "AvaSoft 7, whose reflectance is titled transmittance": [
        *AVASOFT,
        "Wave   ;Dark     ;Ref      ;Sample   ;Transmittance",
        "[nm]   ;[counts] ;[counts] ;[counts] ;[%]",
        *(
            row.replace(".", ",")
            for row in rows("{:7.2f};{:9.3f};{:9.3f};{:9.3f};{:.3f}", NM, DARK, DARK + WHITE, SAMPLE, 100 * ORE)
        ),
    ],
    "AvaSoft in scope mode, with a unit for the first column only": [
        *AVASOFT,
        "Units: [counts]",
        "Wave   ;Dark     ;Reference;Samples",
        "[nm]   ",
        *rows("{:7.2f};{:9.3f};{:9.3f};{:9.3f}", NM, DARK, DARK + WHITE, SAMPLE),
    ],
    "NIRscan Nano": [
        *NIRSCAN,
        "Wavelength (nm),Absorbance (AU),Reference Signal (unitless),Sample Signal (unitless)",
        *rows("{:f},{:f},{:f},{:f}", NM, ABSORBANCE, WHITE, ORE * WHITE),
        "***End of Scan Data***",
        "Moisture,12.5",
    ],
    "BWSpec": [
        "File Version;BWSpec4.11_1",
        "coefs_a0;200",
        "coefs_a1;0.35",
        "Pixel;Wavelength;Wavenumber;Raman Shift;Dark;Reference;Raw data #1;Dark Subtracted #1;%TR #1;Absorbance #1;"
        "Irradiance (lumen) #1;",
        *rows(
            "{};{:.2f};{:.2f};{:.2f};{:.4f};{:.4f};{:.4f};{:.4f};{:.4f};{:.4f};0.0000;",
            *(PIXELS, NM, 1e7 / NM, 1e7 / 785 - 1e7 / NM, DARK, DARK + WHITE, SAMPLE, SAMPLE - DARK),
            *(100 * ORE, ABSORBANCE),
        ),
    ],
    "DARWin's columns, pasted without their header": [
        "Wvl\tRad. (Ref.)\tRad. (Target)\tTgt./Ref. %",
        *rows("{:.1f}\t{:.6E}\t{:.6E}\t{:.4f}", NM, WHITE / 1e5, ORE * WHITE / 1e5, 100 * ORE),
    ],
    "DARWin with two ratios": [
        "Measurement: REFLECTANCE",
        "Data:",
        "Wvl\tRad. (Ref.)\tRad. (Target)\tTgt./Ref. %\tReflect. %",
        *rows("{:.1f}\t{:.6E}\t{:.6E}\t{:.4f}\t{:.4f}", NM, WHITE / 1e5, ORE * WHITE / 1e5, 101 * ORE, 100 * ORE),
    ],
    "SeaBASS with a deviation and a count": seabass(
        "wavelength,R,R_sd,bincount", "nm,unitless,unitless,none", NM, ORE, DEVIATION, 0 * NM + 10
    ),
    "a reflectance and its absorbance": ["nm,%R,Abs", *rows("{:g},{:.3f},{:.5f}", NM, 100 * ORE, ABSORBANCE)],
    "a mean and its bounds": [
        "wavelength,mean,sd,min,max,n",
        *rows("{:g},{:.5f},{:.5f},{:.5f},{:.5f},12", NM, ORE, DEVIATION, ORE - 0.02, ORE + 0.03),
    ],
    "a reflectance and its flags": [
        "wavelength,fwhm,reflectance,good_wavelengths",
        *rows("{:g},8.5,{:.5f},1", NM, ORE),
    ],
    "pandas' index and a place": [
        ",wavelengths,latitude,longitude,elev,reflectance",
        *rows("{},{:g},37.51,-117.2,1510.5,{:.5f}", PIXELS, NM, ORE),
    ],
    "ENVI's statistics of a region": [
        "ENVI ASCII Plot File [Mon Mar 04 09:10:11 2024]",
        "Column 1: Wavelength",
        "Column 2: Min: Ore~~2",
        "Column 3: -Stdev: Ore~~3",
        "Column 4: Mean: Ore~~1",
        "Column 5: +Stdev: Ore~~3",
        "Column 6: Max: Ore~~2",
        *rows("{:12.6f}" * 6, NM, ORE - 0.05, ORE - DEVIATION, ORE, ORE + DEVIATION, ORE + 0.05),
    ],
    "Cary's baselines before the sample": [
        "Baseline 100%T,,Baseline 0%T,,Ore,,",
        "Wavelength (nm),%R," * 3,
        *rows("{0:g},{1:.4f},{0:g},{2:.4f},{0:g},{3:.4f},", NM, 99 + np.sin(NM), DEVIATION, 100 * ORE),
    ],
    "a line of quantities under the names": [
        "Wavelength,Ore,Ore",
        "nm,Reflectance,StdDev",
        *rows("{:g},{:.5f},{:.5f}", NM, ORE, DEVIATION),
    ],
    "a reflectance and what was derived from it": [
        "wavelength,Reflectance,Hull,Hull quotient",
        *rows("{:g},{:.5f},0.6,{:.5f}", NM, ORE, ORE / 0.6),
    ],
    "untitled: a count, percent, micrometres and a deviation": rows(
        "{};{:.3f};{:g};{:.4f}", PIXELS + 1, 100 * ORE, NM / 1000, 0.4 * ORE
    ),
    "R's names of the rows": ['"wl" "ore"', *rows('"{}" {:g} {:.5f}', PIXELS + 1, NM, ORE)],
    "energies in place of wavelengths": ["Energy (eV),Ore", *rows("{:.7f},{:.5f}", 1239.841984 / NM, ORE)],
    "a deviation in German": ["nm;Mittelwert;Standardabweichung", *rows("{:g};{:.5f};{:.5f}", NM, ORE, DEVIATION)],
    "titles in German": [
        "Wellenlänge [nm];Dunkel;Referenz;Probe;Reflexion [%]",
        *rows("{:g};{:.1f};{:.1f};{:.1f};{:.3f}", NM, DARK, DARK + WHITE, SAMPLE, 100 * ORE),
    ],
    # The quantity is not reflectance, and may be named far above the table.
    "JASCO in absorbance": jasco(",", "ABSORBANCE", ABSORBANCE),
    "JASCO in Kubelka-Munk": jasco("\t", "KM", (1 - ORE) ** 2 / (2 * ORE)),
    "PerkinElmer in absorbance": [
        *PERKIN_ELMER,
        *["#GR", "nm", "A", "1.0", "0.0", "2500.000000", "-10.000000", len(NM), "8", "0.5", "0.2", "#DATA"],
        *rows("{:.6f}\t{:.6f}", DOWN, ABSORBANCE[::-1]),
    ],
    "UVProbe in absorbance": ['"Ore - RawData"', '"Wavelength nm.","Abs."', *rows("{:.2f},{:.5f}", NM, ABSORBANCE)],
    "UVProbe in Kubelka-Munk": [
        '"Ore - RawData"',
        '"Wavelength nm.","K-M"',
        *rows("{:.2f},{:.5f}", NM, (1 - ORE) ** 2 / (2 * ORE)),
    ],
    "JCAMP-DX of NIRscan Nano, as a peak table": jcamp(
        "Ore", *rows("{:f},{:f}", NM, ORE), XUNITS="wavelength(nm)", YUNITS="reflectance", PEAK_TABLE="X+(Y..Y)"
    ),
    "JCAMP-DX in micrometres and percent": jcamp(
        "Ore", *rows("{:g} {:.3f}", NM / 1000, 100 * ORE), XUNITS="MICROMETERS", YUNITS="%R", XYDATA="(X++(Y..Y))"
    ),
    "JCAMP-DX with a step and no last wavelength": jcamp(
        "Ore",
        *(f"{NM[at]:g} {' '.join(f'{value:.5f}' for value in ORE[at : at + 8])}" for at in range(0, len(NM), 8)),
        XUNITS="nm",
        YUNITS="Reflectance",
        FIRSTX=400,
        DELTAX=10,
        XYDATA="(X++(Y..Y))",
    ),
    "JCAMP-DX as tuples": jcamp(
        "Ore",
        *(f"{NM[at]:g} {' '.join(f'{value:.0f}' for value in 1e5 * ORE[at : at + 8])}" for at in range(0, len(NM), 8)),
        "##END NTUPLES= UV/VIS SPECTRUM",
        NTUPLES="UV/VIS SPECTRUM",
        VAR_NAME="WAVELENGTH, REFLECTANCE",
        SYMBOL="X, Y",
        VAR_DIM=f"{len(NM)}, {len(NM)}",
        UNITS="NANOMETERS, REFLECTANCE",
        FACTOR="1, 0.00001",
        FIRST="400, 0.6",
        LAST="2500, 0.6",
        PAGE="N=1",
        DATA_TABLE="(X++(Y..Y)), XYDATA",
    ),
    # Text lies around the table, or in it.
    "JASCO with extended information": jasco(",", "REFLECTANCE", 100 * ORE),
    "a label that starts each row": ["VASEmethod[Type=4]", "nm", *rows("uR {:.4f} {:.6f}", NM, ORE)],
    "OceanView": [
        "Data from Ore_Reflection__0__09-10-11-123.txt Node",
        "",
        "Integration Time (sec): 1.000000E-1",
        "XAxis mode: Wavelengths",
        f"Number of Pixels in Spectrum: {len(NM)}",
        ">>>>>Begin Spectral Data<<<<<",
        *rows("{:.3f}\t{:.2f}", NM, 100 * ORE),
    ],
    "OceanView in absorbance": [
        "Data from Ore_Absorbance__0__09-10-11-123.txt Node",
        ">>>>>Begin Spectral Data<<<<<",
        *rows("{:.3f}\t{:.5f}", NM, ABSORBANCE),
    ],
    "notes that are a small table": [
        "Band centres",
        "Feature,nm,depth",
        "1,650,0.42",
        "2,2200,0.50",
        "",
        "Wavelength,Ore",
        *rows("{:g},{:.5f}", NM, ORE),
        "",
        "Peaks",
        "1,650,0.35",
        "2,2200,0.30",
    ],
    "rows named for their bands, as Earth Engine charts them": [
        "Band,Wavelength,Ore",
        *rows('B{:03},"{:,.0f}",{:.5f}', PIXELS + 1, NM, ORE),
    ],
    "wavelengths with their unit": ["Wavelength,Ore", *rows("{:g} nm,{:.5f}", NM, ORE)],
    "a list of pairs": ["[", *rows("  [{:g}, {:.5f}],", NM, ORE), "]"],
}
LAYOUTS["NIRscan Nano, padded by a spreadsheet"] = [
    line + "," * (15 - line.count(",")) for line in LAYOUTS["NIRscan Nano"]
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_export_is_read_as_its_one_spectrum(tmp_path, layout):
    assert_library(write_lines(tmp_path / "ore.txt", *LAYOUTS[layout], encoding="cp1252"), NM, ORE)


def test_a_marker_that_the_header_names_is_missing(tmp_path):
    lines = seabass("wavelength,R", "nm,%", NM, np.where(NM == 1400, -8, 100 * ORE))
    path = write_lines(tmp_path / "ore.sb", *(line.replace("-999", "-8") for line in lines))
    assert_library(path, NM, np.where(NM == 1400, np.nan, ORE))


@pytest.mark.parametrize("marker", ["9.96921e+36", "-1.23e34", "#N/A", "-1.#IND", "--"])
def test_other_programs_markers_are_missing(tmp_path, marker):
    values = [marker if nm == 1400 else f"{value:.5f}" for nm, value in zip(NM, ORE)]
    path = write_lines(tmp_path / "ore.csv", "nm,Ore", *rows("{:g},{}", NM, values))
    assert_library(path, NM, np.where(NM == 1400, np.nan, ORE))


def test_noise_where_the_lamp_is_dark_does_not_change_the_scale(tmp_path):
    """AvaSoft's ratio is wild in the first tenth of its range."""
    wild = np.where(NM < 600, np.random.default_rng(0).normal(30, 300, len(NM)), 100 * ORE)
    (spectrum,) = hypersift.read_library(write_lines(tmp_path / "ore.csv", "wl,d0001", *rows("{:g},{:.4f}", NM, wild)))
    np.testing.assert_allclose(spectrum.reflectance[NM > 620], ORE[NM > 620], atol=1e-5)


def test_jcamp_with_one_value_a_line_keeps_its_uneven_wavelengths(tmp_path):
    nm = np.r_[400:1000:5, 1000:2501:20].astype(float)
    labels = {"XUNITS": "NANOMETERS", "YUNITS": "REFLECTANCE", "FIRSTX": 400, "LASTX": 2500, "XYDATA": "(X++(Y..Y))"}
    assert_library(write_lines(tmp_path / "ore.jdx", *jcamp("Ore", *rows("{} {}", nm, ore(nm)), **labels)), nm, ore(nm))


def test_jcamp_of_true_peaks_is_refused(tmp_path):
    peaks = np.sort(np.random.default_rng(0).uniform(400, 2500, 80))
    lines = jcamp("Ore", *rows("{:f},{:f}", peaks, ore(peaks)), XUNITS="NANOMETERS", PEAK_TABLE="(XY..XY)")
    with pytest.raises(hypersift.HyperSiftError, match="list of peaks"):
        hypersift.read_library(write_lines(tmp_path / "ore.jdx", *lines))


@pytest.mark.parametrize("in_rows", [False, True])
def test_a_remark_on_absorbance_above_the_table_is_a_warning(tmp_path, in_rows):
    table = np.array([["nm", *NM], ["Ore", *ABSORBANCE]])
    lines = [",".join(cells) for cells in (table if in_rows else table.T)]
    (spectrum,) = hypersift.read_library(write_lines(tmp_path / "ore.csv", "Dried", "# Values are log(1/R)", *lines))
    assert "Line 2 names another quantity" in spectrum.doubt
