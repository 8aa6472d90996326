import os
import pickle
import re
import shutil
import zipfile
from collections import OrderedDict
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

from hypersift import HyperSiftError, read_library
from hypersift.algorithms.formats.libraries.enmap_box_profiles import decode_profile
from hypersift.algorithms.formats.libraries.spectrum import Spectrum
from hypersift.algorithms.formats.outputs.spectra_csv import write_spectra

from ...making import garbled, write_envi, write_library
from ...shared import LIBRARIES, listed, needs_data
from .samples import (
    NM,
    TEXTS,
    VALUES,
    asd_bytes,
    qt_binary_json,
    write_binary_profile,
    write_sli,
    write_splib07,
    write_workbook,
)

SAVED_AS = {
    "as is": lambda text: text.encode(),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "no-break spaces": lambda text: (text if text[0] == "{" else text.replace(" ", "\u00a0")).encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "empty rows": lambda text: re.sub(r"(\n\s*1[.0]0[0.].*\n)", r"\1\n\n", text).encode() + b"\n\n",
    "decimal commas": lambda text: (
        text if text[0] == "{" else re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))
    ).encode(),
}


def assert_is_the_sample(spectrum):
    measured = np.isfinite(spectrum.reflectance)
    order = np.argsort(spectrum.wavelengths[measured])
    np.testing.assert_allclose(
        [spectrum.wavelengths[measured][order], spectrum.reflectance[measured][order]], [NM, VALUES], rtol=1e-5
    )


def from_text(tmp_path, text):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return read_library(tmp_path / "table.csv")


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("saved", SAVED_AS)
def test_text_formats_are_known_by_content_however_they_were_saved(tmp_path, name, saved):
    (tmp_path / "no extension").write_bytes(SAVED_AS[saved](TEXTS[name]))
    (spectrum,) = read_library(tmp_path / "no extension")
    assert_is_the_sample(spectrum)
    assert ("Grès" in TEXTS[name]) == (spectrum.name == "Grès")


@pytest.mark.parametrize("name", ["columns.csv", "rows.csv", "bare.txt"])
@pytest.mark.parametrize("title", ["Field day 3\n\n", "# exported, by hand\n", "sep=,\n", "41\n"])
def test_a_title_above_a_table_is_passed_over(tmp_path, name, title):
    assert_is_the_sample(from_text(tmp_path, title + TEXTS[name])[0])


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        (",nm,Rock", "{index},{nm},{r}"),
        ("Note,Rock,Wavelength", "dry,{r},{nm}"),
        ("nm,Rock,Rock std", "{nm},{r},0.01"),
        ("nm,Rock", '"{nm:,.1f}",{r}'),
        ("nm,Rock", "{nm},{percent:.2f}%"),
        ("wavenumber,Rock", "{wavenumber},{r}"),
        ("x,Rock", "{wavenumber},{r}"),
        ("Wavelength (nm),Rock", "{um},{r}"),
    ],
)
def test_table_dialects(tmp_path, header, pattern):
    rows = [
        pattern.format(index=i, nm=x, um=x / 1000, wavenumber=1e7 / x, r=y, percent=100 * y)
        for i, (x, y) in enumerate(zip(NM, VALUES))
    ]
    (spectrum,) = from_text(tmp_path, "\n".join([header, *rows]))
    assert spectrum.name == "Rock"
    assert_is_the_sample(spectrum)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: re.sub(r"(\d)(\d{3})\.0", r"\1.\2", text), "its wavelengths leap"),
        (lambda text: text.replace("600.0,", "600.0,oops"), "line 6 has"),
        (lambda text: text.replace("600.0,", "600.0,1,"), "line 6 has 3 values"),
        (lambda text: text.replace("400.0,", "400.0,oops", 1), "line 2 has"),
        (lambda text: text.replace(".0,", ",").replace(".", ","), "line 1 has 2 titles for 3 columns"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, change, cause):
    with pytest.raises(HyperSiftError, match=f"table.csv: {cause}"):
        from_text(tmp_path, change(TEXTS["columns.csv"]))


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_a_workbook_is_a_table(tmp_path, suffix):
    (spectrum,) = read_library(write_workbook(tmp_path / f"a{suffix}", [("Wavelength", "Grès"), *zip(NM, VALUES)]))
    assert spectrum.name == "Grès"
    assert_is_the_sample(spectrum)


@pytest.mark.parametrize("encode", [pickle.dumps, partial(pickle.dumps, protocol=2), qt_binary_json])
def test_enmap_boxs_binary_profiles(tmp_path, encode):
    assert_is_the_sample(read_library(write_binary_profile(tmp_path / "a.gpkg", encode))[0])
    random, whole = np.random.default_rng(0), encode({"x": NM.tolist(), "y": VALUES.tolist()})
    decoded = [decode_profile(bytes(garbled(whole, random))) for _ in range(int(os.environ.get("FUZZ_ROUNDS", 250)))]
    assert None in decoded and any(decoded)


def test_a_pickle_that_names_code_is_not_run(tmp_path):
    with pytest.raises(HyperSiftError, match="holds a spectral profile"):
        read_library(write_binary_profile(tmp_path / "a.gpkg", lambda profile: pickle.dumps(OrderedDict(profile))))


@pytest.mark.parametrize("titles", ["nm;near;nm;far\n", ""])
def test_each_spectrum_may_have_its_own_wavelengths(tmp_path, titles):
    rows = [f"{x};{y};" + (f"{x + 25};{y / 2}" if x < 2000 else ";") for x, y in zip(NM, VALUES)]
    near, far = from_text(tmp_path, titles + "\n".join(rows))
    assert_is_the_sample(near)
    np.testing.assert_allclose([far.wavelengths - 25, far.reflectance * 2], [NM[:32], VALUES[:32]])


def test_decimal_commas_between_commas_are_refused_without_titles_too(tmp_path):
    with pytest.raises(HyperSiftError, match="If commas mark decimals"):
        from_text(tmp_path, "".join(f"{x + 0.5},{y}\n".replace(".", ",") for x, y in zip(NM, VALUES)))


def test_envis_pixel_and_region_exports(tmp_path):
    assert_is_the_sample(read_library(write_envi(tmp_path / "a.img", VALUES[None, None], wavelength=NM))[0])
    header = "; ENVI Output of ROIs (4.8)\n; ROI name: ore\n; ROI npts: 2\n;  ID  X  Y  B1  B2  B3\n"
    library = from_text(tmp_path, header + "  1 11 11 0.1 0.2 0.3\n  2 12 11 0.4 0.5 0.6\n")
    assert library.names == ["ore 1", "ore 2"] and library[1].reflectance.tolist() == [0.4, 0.5, 0.6]


def test_a_mineral_is_not_taken_for_the_wavelengths_by_its_name(tmp_path):
    assert from_text(tmp_path, TEXTS["columns.csv"].replace("Wavelength,Grès", "x,Wavellite")).names == ["Wavellite"]


def test_asd_counts_are_divided_by_the_reference(tmp_path):
    (tmp_path / "a.001").write_bytes(asd_bytes(kind=0))
    (tmp_path / "b.asd").write_bytes(asd_bytes(kind=2, with_reference=False))
    ratio, radiance = read_library(tmp_path)
    assert_is_the_sample(ratio)
    assert ratio.is_reflectance and not radiance.is_reflectance


@pytest.mark.parametrize("dtype", ["<f4", ">f8"])
@pytest.mark.parametrize("given", ["rocks.sli", "rocks.hdr", "."])
def test_an_envi_library_offers_only_its_spectra(tmp_path, dtype, given):
    write_sli(tmp_path / "rocks.sli", dtype)
    (spectrum,) = read_library(tmp_path / given)
    assert_is_the_sample(spectrum)


@pytest.mark.parametrize(("prefix", "code"), [("splib07a", "BECKb"), ("splib07b", "BECKb"), ("s07_AV95", "ASDFRa")])
def test_usgs_layout_as_file_folder_and_zip_parses_only_what_is_asked(tmp_path, prefix, code):
    file = write_splib07(tmp_path / "usgs", prefix, code)
    archive = shutil.make_archive(tmp_path / "all", "zip", tmp_path, "usgs")
    assert_is_the_sample(read_library(file)[0])
    for source in (tmp_path / "usgs", archive):
        library = read_library(source)
        assert (library.names, library.passed_over) == (["Cut short", "Rock <5um"], 2)
        (spectrum,) = library.select("rock")
        assert spectrum.category == "Minerals"
        assert_is_the_sample(spectrum)
        with pytest.raises(HyperSiftError, match="cut.txt: no Wavelengths file with its 9 values"):
            library.select("cut")


def test_a_mixed_folder_counts_other_files_and_names_damaged_ones(tmp_path):
    for name, text in TEXTS.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    (tmp_path / "photo.jpg").write_bytes(bytes(range(256)))
    (tmp_path / "notes.txt").write_text("Sunny, little wind.\nBack at 5.\n")
    (tmp_path / "cut.asd").write_bytes(asd_bytes()[:600])
    library = read_library(tmp_path)
    assert (len(library), library.passed_over, len(library.damaged)) == (len(TEXTS), 2, 1)
    assert "cut.asd" in library.damaged[0]
    assert len({name.casefold() for name in library.names}) == len(TEXTS)


def test_names_select_a_material_then_a_whole_name_then_a_part_and_suggest_the_nearest(tmp_path):
    library = read_library(
        write_library(tmp_path / "a.csv", dict.fromkeys(["Talc", "Talc_fine", "a;b", "Gypsum"], VALUES), NM)
    )
    assert [[s.name for s in library.select(names)] for names in ("TALC", "tal", "talc fine; a,b")] == [
        ["Talc", "Talc_fine"],
        ["Talc", "Talc_fine"],
        ["Talc_fine", "a,b"],
    ]
    with pytest.raises(HyperSiftError, match="gipsum.*nearest names are: Gypsum"):
        library.select("gipsum")


@pytest.mark.parametrize("wavelengths", [NM, None])
def test_saved_spectra_come_back_exactly_and_no_name_is_a_formula(tmp_path, wavelengths):
    names, values = ["=1+1", "<b>岩</b>", 'a, "b"', "-x"], np.where(NM == 900, np.nan, VALUES / 3)
    write_spectra(tmp_path / "saved.csv", [Spectrum(name, wavelengths, values) for name in names])
    library = read_library(tmp_path / "saved.csv")
    assert (tmp_path / "saved.csv").read_text(encoding="utf-8").split(",")[1] == "'=1+1"
    assert library.names == names
    np.testing.assert_array_equal(library[1].reflectance, values)
    np.testing.assert_array_equal(library[1].wavelengths, wavelengths)


def test_a_zip_of_gigabytes_is_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.zip", "w") as archive:
        archive.writestr("a.txt", "1")
        archive.filelist[0].file_size = 3 * 2**30
    with pytest.raises(HyperSiftError, match="3,072 MB when unpacked; the limit is 1,024"):
        read_library(tmp_path / "big.zip")


def test_a_table_of_too_many_spectra_is_refused(tmp_path):
    with pytest.raises(HyperSiftError, match="100,000 spectra.*limit is 50,000"):
        from_text(tmp_path, "".join(f"{nm}{',0.5' * 100_000}\n" for nm in (400, 500, 600)))


@pytest.mark.parametrize("name", [*TEXTS, "a.asd", "a.hdr", "a.sli", "usgs/ChapterM_Minerals/rock.txt", "all.zip"])
@pytest.mark.filterwarnings("error")
def test_garbled_files_give_a_result_or_our_own_error(tmp_path, name):
    write_sli(tmp_path / "a.sli")
    write_splib07(tmp_path / "usgs")
    shutil.make_archive(tmp_path / "all", "zip", tmp_path, "usgs")
    (tmp_path / "a.asd").write_bytes(asd_bytes())
    whole = TEXTS[name].encode() if name in TEXTS else (tmp_path / name).read_bytes()
    random, results = np.random.default_rng(0), 0
    for _ in range(rounds := int(os.environ.get("FUZZ_ROUNDS", 250))):
        (tmp_path / name).write_bytes(garbled(whole, random))
        with suppress(HyperSiftError):
            spectrum = read_library(tmp_path / name)[-1]
            assert spectrum.wavelengths is None or len(spectrum.wavelengths) == len(spectrum.reflectance)
            results += 1
    assert 0 < results < rounds


@needs_data
@pytest.mark.parametrize("entry", listed(LIBRARIES / "expected.json"), ids=lambda entry: entry["file"][-40:])
def test_real_libraries(entry):
    library = read_library(LIBRARIES / entry["file"])
    spectrum = library[0]
    measured = np.isfinite(spectrum.reflectance)
    wavelengths, values = spectrum.wavelengths[measured], spectrum.reflectance[measured]
    if "s07_AV95" in entry["file"]:  # Its first two rows and its 680 error bars are not spectra.
        assert len(library) == entry["spectra"] - 682
    else:
        assert len(library) == entry["spectra"]
        assert spectrum.name.startswith((entry["name"] or "").replace(";", ","))
    assert (len(values), wavelengths.min(), wavelengths.max()) == pytest.approx(
        (entry["samples"], entry["first_nm"], entry["last_nm"]), abs=1e-3
    )
    if entry["probe_reflectance"] is not None:
        assert values[abs(wavelengths - entry["probe_nm"]).argmin()] == pytest.approx(
            entry["probe_reflectance"], abs=1e-6
        )
