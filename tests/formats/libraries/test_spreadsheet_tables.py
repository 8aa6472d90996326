"""Tables of spectra as other programs write them."""

import csv
import zipfile

import numpy as np

import hypersift

from ...making import WAVELENGTHS, dip, write_library

SPECTRA = {"Alunite": dip(2170).round(4), "Calcite": dip(2340, 0.2, 0.7).round(4), "Gypsum": dip(1750).round(4)}


def check(path, spectra=SPECTRA):
    library = hypersift.read_library(str(path))
    assert len(library.names) == len(spectra)
    for name, values in spectra.items():
        (index,) = [index for index, title in enumerate(library.names) if name in title]
        np.testing.assert_allclose(library[index].wavelengths, WAVELENGTHS)
        np.testing.assert_allclose(library[index].reflectance, values, atol=1e-6)


def write_like_r(path, titles, rows):
    """As `write.csv` does: text is quoted, and a first column with no title numbers the rows."""
    with open(path, "w", newline="") as file:
        numbered = [[str(number), *row] for number, row in enumerate(rows, 1)]
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows([["", *titles], *numbered])
    return path


def write_ods(path, sheets):
    """Text is a label, and a number is shown as a percentage unless it is whole."""

    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        kind, shown = ("percentage", f"{value:.0%}") if value % 1 else ("float", f"{value:.0f}")
        typed = f'office:value-type="{kind}" office:value="{value}"'
        return f"<table:table-cell {typed}><text:p>{shown}</text:p></table:table-cell>"

    def table(name, rows):
        blanks = '<table:table-cell table:number-columns-repeated="1000"/>'
        lines = "".join(f"<table:table-row>{''.join(map(cell, row))}{blanks}</table:table-row>" for row in rows)
        columns = '<table:table-column table:number-columns-repeated="1024"/>'
        return f'<table:table table:name="{name}">{columns}{lines}</table:table>'

    urn, kind = "urn:oasis:names:tc:opendocument:xmlns", "application/vnd.oasis.opendocument.spreadsheet"
    spaces = " ".join(f'xmlns:{name}="{urn}:{name}:1.0"' for name in ("office", "table", "text"))
    tables = "".join(table(name, rows) for name, rows in sheets.items())
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", kind)
        archive.writestr(
            "META-INF/manifest.xml",
            f'<manifest:manifest xmlns:manifest="{urn}:manifest:1.0" manifest:version="1.2">'
            f'<manifest:file-entry manifest:full-path="/" manifest:media-type="{kind}"/>'
            '<manifest:file-entry manifest:full-path="content.xml" manifest:media-type="text/xml"/>'
            "</manifest:manifest>",
        )
        archive.writestr(
            "content.xml",
            f'<?xml version="1.0" encoding="UTF-8"?><office:document-content {spaces} office:version="1.2">'
            f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_a_title_that_says_percent_holds_for_a_very_dark_material(tmp_path):
    percent = dip(1000, 0.4, 1.3).round(4)
    path = write_library(tmp_path / "water.csv", {"Lake water reflectance (%)": percent})
    check(path, {"Lake water": percent / 100})


def test_a_long_table_with_one_measurement_a_row(tmp_path):
    rows = [(name, *pair) for name, values in SPECTRA.items() for pair in zip(WAVELENGTHS.tolist(), values.tolist())]
    with open(tmp_path / "long.csv", "w", newline="") as file:
        csv.writer(file).writerows([("sample", "wavelength", "reflectance"), *rows])
    check(tmp_path / "long.csv")


def test_a_table_from_r_with_row_numbers_and_coordinates_before_the_bands(tmp_path):
    titles = ["name", "lat", "lon", *(f"X{centre:.0f}" for centre in WAVELENGTHS)]
    rows = [[name, 37.53, -117.19, *values.tolist()] for name, values in SPECTRA.items()]
    check(write_like_r(tmp_path / "plots.csv", titles, rows))


def test_a_libreoffice_workbook_with_notes_first_and_cells_shown_as_percentages(tmp_path):
    notes = [["Campaign", "Cuprite"], ["Year", 2023], ["Instrument", "FieldSpec 4"]]
    values = [["Wavelength (nm)", *SPECTRA], *np.column_stack([WAVELENGTHS, *SPECTRA.values()]).tolist()]
    check(write_ods(tmp_path / "field.ods", {"Notes": notes, "Spectra": values}))
