"""Spectra in the layouts that instruments and archives write. All values are made up."""

from itertools import groupby

import numpy as np
import pytest

import hypersift

from ..scenes.readers.product_files import assert_library, assert_right_or_refused, ore, rows, write_lines

NM = np.arange(400.0, 2501, 10)
DOWN = NM[::-1]
WHITE = 9000 + 30_000 * np.exp(-(((NM - 900) / 600) ** 2))
ABSORBANCE = ("absorbance", "log(1/r)")


def soil(nm):
    return 0.15 + nm / 10_000


def jcamp(title, *lines, **labels):
    """Underscores in the labels become spaces."""
    header = [f"##{label.replace('_', ' ')}= {value}" for label, value in labels.items()]
    return [f"##TITLE= {title}", "##JCAMP-DX= 4.24", *header, *lines, "##END="]


def linked(title, blocks):
    return [f"##TITLE= {title}", "##DATA TYPE= LINK", f"##BLOCKS= {len(blocks)}", *sum(blocks, []), "##END="]


def cary(names, quantity, *spectra):
    """A pair of columns for each sample, a comma at the end of each row, and then each sample's settings."""
    lines = ["".join(f"{name},," for name in names), f"Wavelength (nm),{quantity}," * len(names)]
    lines += rows("{:.4f},{:.7f}," * len(names), *(column for values in spectra for column in (DOWN, values)))
    for name in names:
        lines += ["", f"{name},", name, "Collection Time: 3/4/2024 9:10:11 AM", "Operator Name  :"]
        settings = {"Instrument": "Cary 5000", "Start (nm)": "2500.0", "Stop (nm)": "400.0", "Y Mode": quantity}
        lines += [f"{key:34}{value}" for key, value in settings.items()]
        lines += ["NIR SAT Changed: 3/4/2024 9:08:00 AM, Old:0.1000, New:0.2000", "<Current Wavelength> , 2500.0"]
    return lines


# Every column is taken for a spectrum


def test_spectral_evolution_sed_with_channel_numbers_and_counts(tmp_path):
    """EnSpec/SpecDAL, specdal/readers/sed.py."""
    header = ["Comment: ", "Instrument: PSR+3500_SN0000000", "Measurement: REFLECTANCE", "Integration: 10,20,30"]
    header += ["GPS Time: n/a", "Wavelength Range: 400,2500", "Data:"]
    titles = "Chan.#\tWvl\tNorm. DN (Ref.)\tNorm. DN (Target)\tReflect. [1.0]"
    table = rows("{}\t{:.1f}\t{:.6E}\t{:.6E}\t{:.5f}", range(len(NM)), NM, WHITE, WHITE * ore(NM), ore(NM))
    assert_library(write_lines(tmp_path / "ore.sed", *header, titles, *table), NM, ore(NM))


def test_cary_csv_with_a_column_of_wavelengths_for_each_sample(tmp_path):
    """wright-group/WrightTools, WrightTools/collection/_cary.py."""
    path = write_lines(tmp_path / "scans.csv", *cary(["Ore", "Soil"], "%R", 100 * ore(DOWN), 100 * soil(DOWN)))
    first, second = assert_library(path, NM, ore(NM), soil(NM)).names
    assert "Ore" in first and "Soil" in second


def test_spectrasuite_jcamp_with_blocks_of_counts_for_sample_dark_and_white(tmp_path):
    """ropensci/lightr, inst/testdata/OceanOptics_comma.jdx and R/parse_jdx.R."""
    dark = np.full(len(NM), 1500.0)
    blocks = [
        jcamp(
            f"SPECTRASUITE EXPORTED SPECTRA: {kind} SPECTRUM",
            *(row.replace(".", ",") for row in rows("{:.2f}, {:.3f}", NM, values)),
            DATA_TYPE="UV/VIS SPECTRUM",
            SAMPLE_DESCRIPTION=f"{kind} SPECTRUM",
            ORIGIN="OCEANOPTICS EXPORT",
            XUNITS="NANOMETERS",
            YUNITS="Transmission (%)",  # So labelled, though each block holds counts.
            XFACTOR="1.0",
            YFACTOR="1.0",
            FIRSTX="400,00",
            LASTX="2500,00",
            NPOINTS=len(NM),
            XYPOINTS="(XY..XY)",
        )
        for kind, values in (("PROCESSED", dark + ore(NM) * WHITE), ("DARK", dark), ("REFERENCE", dark + WHITE))
    ]
    path = write_lines(tmp_path / "ore.jdx", *linked("SPECTRASUITE EXPORTED SPECTRUM", blocks))
    assert_right_or_refused(assert_library, path, NM, ore(NM), cause=("count", "transmi"))


# The quantity is not reflectance


def test_jcamp_compressed_as_differences_and_repeats(tmp_path):
    """nzhagen/jcamp, data/Robert_J_Lancashire_test_data/dupinc1.jdx."""

    def packed(number, positive, negative):
        digits = str(abs(number))
        return (negative if number < 0 else positive)[int(digits[0])] + digits[1:]

    wavenumbers = np.arange(4000, 22_001, 50)
    values, lines = np.round(ore(1e7 / wavenumbers) * 1e4).astype(int), []
    for start in range(0, len(values), 9):  # Each line starts with the last value of the one before, as a check.
        line = f"{wavenumbers[start] * 10}{packed(values[start], '@ABCDEFGHI', '@abcdefghi')}"
        for step, run in groupby(np.diff(values[start : start + 10])):
            line += packed(step, "%JKLMNOPQR", "%jklmnopqr") + "  TUVWXYZs"[len(list(run))].strip()
        lines.append(line)
    labels = {"XUNITS": "1/CM", "YUNITS": "REFLECTANCE", "XFACTOR": ".1", "YFACTOR": ".0001", "FIRSTX": 4000}
    labels |= {"LASTX": 22_000, "DELTAX": 50, "NPOINTS": len(values), "XYDATA": "(X++(Y..Y))"}
    path = write_lines(tmp_path / "ore.jdx", *jcamp("Ore", *lines, **labels))
    assert_library(path, 1e7 / wavenumbers, values / 1e4)


def test_jcamp_of_linked_blocks_whose_unit_is_a(tmp_path):
    """nzhagen/jcamp, data/Robert_J_Lancashire_test_data/blckpac1.jdx."""
    labels = {"DELTAX": -10, "XUNITS": "nm", "YUNITS": "A", "XFACTOR": "1.00", "YFACTOR": ".0000002", "FIRSTX": 2500}
    labels |= {"LASTX": 400, "NPOINTS": len(NM), "XYDATA": "(X++(Y..Y))"}
    blocks = []
    for number, material in enumerate((ore, soil), 1):
        values = [f"{value:<9.0f}" for value in -np.log10(material(DOWN)) / 2e-7]
        lines = [f"  {DOWN[at]:.6f}  {''.join(values[at : at + 5])}" for at in range(0, len(NM), 5)]
        blocks.append(jcamp(material.__name__, *lines, BLOCK_ID=number, **labels))
    path = write_lines(tmp_path / "two.jdx", *linked("Two samples", blocks))
    assert_right_or_refused(assert_library, path, NM, ore(NM), soil(NM), cause=ABSORBANCE)


def test_nist_jcamp_of_a_gas_absorption_coefficient_is_refused(tmp_path):
    """nzhagen/jcamp, data/infrared_spectra/1-butanol.jdx."""
    values = [f"{value: d}" for value in np.round(np.sin(np.arange(60)) * 4e8 + 3e8).astype(int)]
    lines = [f"{3900 + 2 * at:.2f}{''.join(values[at : at + 6])}" for at in range(0, 60, 6)]
    labels = {"XUNITS": "cm-1", "YUNITS": "(micromol/mol)-1m-1 (base 10)", "XFACTOR": "1.0", "YFACTOR": "5.0E-13"}
    labels |= {"DELTAX": 2, "FIRSTX": 3900, "LASTX": 4018, "NPOINTS": 60, "XYDATA": "(X++(Y..Y))"}
    path = write_lines(tmp_path / "gas.jdx", *jcamp("Gas", *lines, **labels))
    with pytest.raises(hypersift.HyperSiftError, match="(?i)micromol|absor"):
        hypersift.read_library(path)


def test_lambda_csv_whose_column_is_titled_a(tmp_path):
    """evnchn/ISDN2603-UV-VIS-NIR-spectroscopy, DATA/Foam.Sample.csv."""
    table = rows("{:.1f},{:.4f}", DOWN, -np.log10(ore(DOWN)))
    path = write_lines(tmp_path / "Ore.Sample.csv", "Created as New Dataset,", "nm,A", *table)
    assert_right_or_refused(assert_library, path, NM, ore(NM), cause=ABSORBANCE)


def test_cary_csv_of_the_kubelka_munk_function(tmp_path):
    """wright-group/WrightTools, WrightTools/datasets/Cary/CuPCtS_H2O_vis.csv, with F(R) for its Y mode."""
    path = write_lines(tmp_path / "ore.csv", *cary(["Ore"], "F(R)", (1 - ore(DOWN)) ** 2 / (2 * ore(DOWN))))
    assert_right_or_refused(assert_library, path, NM, ore(NM), cause=("kubelka", "f(r)"))


# Text around a table refuses it


def test_cary_csv_followed_by_its_settings(tmp_path):
    """wright-group/WrightTools, WrightTools/datasets/Cary/CuPCtS_H2O_vis.csv."""
    assert_library(write_lines(tmp_path / "ore.csv", *cary(["Ore"], "%R", 100 * ore(DOWN))), NM, ore(NM))


def test_jasco_text_between_labelled_numbers_and_notes_in_shift_jis(tmp_path):
    """garrekstemo/JASCOFiles.jl, test/data/uvvis_abs.txt."""
    labels = {"TITLE": "", "DATA TYPE": "", "ORIGIN": "JASCO", "DATE": "24/03/04", "TIME": "09:10:11", "DELTAX": -10}
    labels |= {"XUNITS": "NANOMETERS", "YUNITS": "REFLECTANCE", "FIRSTX": 2500, "LASTX": 400, "NPOINTS": len(NM)}
    labels |= {"FIRSTY": 60, "MAXY": 60, "MINY": 30}
    header = rows("{}\t{}", labels, labels.values())
    notes = ["", "", "[コメント情報]", "試料名\t鉱石", "コメント\t7", "", "[データ情報]", "データ数\t211   "]
    table = rows("{:g}\t{:g}", DOWN, 100 * ore(DOWN))
    path = write_lines(tmp_path / "ore.txt", *header, "XYDATA", *table, *notes, encoding="shift_jis")
    assert_library(path, NM, ore(NM))


def test_perkinelmer_asc_after_lines_of_single_numbers(tmp_path):
    """Veit Wagner's rduvvis.py, a reader of PerkinElmer's PEDS text."""
    header = ["PE UV       SUBTECH     SPECTRUM    ASCII       PEDS        4.00        ", "   -1", "ore.asc"]
    header += ["24/03/04", "09:10:11.00", "24/03/04", "09:10:11.00", "Analyst", "Ore", "400.000000", "#HDR", "-1", "-1"]
    header += ["#GR", "nm", "%R", "1.0", "0.0", "2500.000000", "-10.000000", len(NM), "8", "60.000000", "30.000000"]
    table = rows("{:.6f}\t{:.6f}", DOWN, 100 * ore(DOWN))
    assert_library(write_lines(tmp_path / "ore.asc", *header, "#DATA", *table), NM, ore(NM))


# A marker is taken for data


def test_lambda_csv_with_absorbance_at_its_ceiling_of_ten(tmp_path):
    """evnchn/ISDN2603-UV-VIS-NIR-spectroscopy, DATA/Foam.Sample.csv."""
    expected = np.where(DOWN < 460, np.nan, ore(DOWN))
    table = rows("{:.1f},{:.4f}", DOWN, np.nan_to_num(-np.log10(expected), nan=10))
    path = write_lines(tmp_path / "Ore.Sample.csv", "Created as New Dataset,", "nm,A", *table)
    assert_right_or_refused(assert_library, path, DOWN, expected, cause=ABSORBANCE)


def test_crism_type_spectrum_of_seven_columns_with_65535_in_each(tmp_path):
    """The MRO CRISM Type Spectra Library, as mica_ingest.py of the similitude package reads it."""
    missing = (NM > 1000) & (NM < 1050)
    target, bland = ore(NM) / 3, soil(NM)
    columns = [values * hazy for values in (target / bland, target, bland) for hazy in (1, 0.97)]
    table = rows("{:.5f}" + ",{:8.5f}" * 6, NM / 1000, *np.where(missing, 65535, columns))
    library = hypersift.read_library(write_lines(tmp_path / "crism_typespec_ore.tab", *table))
    spectra = [library[index] for index in range(len(library))]
    for spectrum in spectra:
        np.testing.assert_allclose(spectrum.wavelengths, NM, atol=0.01)
        np.testing.assert_array_equal(np.isnan(spectrum.reflectance), missing)
    shown = [spectrum.reflectance[~missing] for spectrum in spectra]
    assert any(np.allclose(found, values[~missing], atol=3e-4) for found in shown for values in columns[:4])
