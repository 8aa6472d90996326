"""One known spectrum, written as instruments and people write it. It is read as that spectrum, or refused."""

import os

import numpy as np
import pytest

from hypersift import HyperSiftError, read_library

NM = np.arange(400.0, 2401, 20)
SPECTRUM = 0.55 - 0.2 * np.exp(-(((NM - 900) / 90) ** 2)) - 0.25 * np.exp(-(((NM - 2200) / 60) ** 2))
LAMP = 3000 + 40_000 * np.exp(-(((NM - 900) / 600) ** 2))
BEFORE = (
    "Instrument: FieldSpec 4 Hi-Res",
    "Integration time [ms]:  50.00",
    str(len(NM)),
    "30 0",
    "Sample ore, dry; measured 12.03.2026, 14:05",
    ">>>>>Begin Spectral Data<<<<<",
    "Title\0\0\0\0",
    "# 3 scans averaged",
    "",
)
AFTER = (
    ">>>>>End Spectral Data<<<<<",
    "Source Ang: 30.00   Detect Ang:  0.00",
    "",
    "END",
    "Slit, 2.0",
    "12",
    "Notes: 1 2",
)
AXES = {"Wavelength (nm)": NM, "Wavelength [um]": NM / 1000, "Wave": NM, "Wavenumber (cm-1)": 1e7 / NM}
RESULTS = {
    "Reflectance": SPECTRUM,
    "Reflectance (%)": 100 * SPECTRUM,
    "%R": 100 * SPECTRUM,
    "Absorbance": -np.log10(SPECTRUM),
    "log(1/R)": -np.log10(SPECTRUM),
    "Kubelka-Munk": (1 - SPECTRUM) ** 2 / (2 * SPECTRUM),
}


def companions(random, scale):
    """Sets of columns that are written beside a result."""
    dark, sun = np.full(len(NM), 800.0), LAMP / 40_000
    deviation = random.choice([0.004 * SPECTRUM, random.uniform(0.001, 0.01, len(NM)), 0.005 + 0 * NM]) * scale
    return [
        {},
        {"Sample [counts]": dark + SPECTRUM * LAMP, "Dark [counts]": dark, "Reference [counts]": dark + LAMP},
        {"Target": SPECTRUM * LAMP, "White reference": LAMP},
        {"Target radiance": SPECTRUM * sun, "Reference radiance": sun},
        {random.choice(["StdDev", "SD", "error", "uncertainty"]): deviation},
        {"Pixel": np.arange(len(NM)) + 1.0, "Standard deviation": deviation},
        {"Downwelling": sun, "Upwelling": SPECTRUM * sun},
    ][random.integers(7)]


def written(seed):
    """Return the text of a file, and whether its columns have titles."""
    random = np.random.default_rng(seed)
    has_titles = random.random() < 0.6
    axis = random.choice(list(AXES)[: 4 if has_titles else 3])
    result = random.choice(list(RESULTS)[: 6 if has_titles else 3])
    columns = {axis: AXES[axis], result: RESULTS[result], **companions(random, 100 if "%" in result else 1)}
    titles = random.permutation(list(columns)) if random.random() < 0.6 else list(columns)
    separator = random.choice([",", ";", "\t", "  "])
    rows = np.column_stack([columns[title] for title in titles])[:: random.choice([1, 1, -1])]
    lines = [separator.join(f"{value:.6g}" for value in row) for row in rows]
    if separator in ";\t" and random.random() < 0.3:
        lines = [line.replace(".", ",") for line in lines]
    before, after = (random.permutation(texts)[: random.integers(4)].tolist() for texts in (BEFORE, AFTER))
    header = [separator.join(titles)] * has_titles
    return random.choice(["\n", "\r\n"]).join([*before, *header, *lines, *after]), has_titles


def test_the_result_is_that_spectrum_or_a_message_and_never_other_spectra(tmp_path):
    rounds, refused = int(os.environ.get("FUZZ_ROUNDS", 400)), []
    for seed in range(rounds):
        text, has_titles = written(seed)
        (tmp_path / "ore.txt").write_bytes(text.encode())
        try:
            spectra = list(read_library(tmp_path / "ore.txt"))
        except HyperSiftError as error:
            refused.append(seed)
            assert "itle" in str(error) and not has_titles, f"Seed {seed}: {error}\n{text[:400]}"
            continue
        order = np.argsort(spectra[0].wavelengths)
        is_right = len(spectra) == 1 and spectra[0].is_reflectance and len(order) == len(NM)
        is_right = is_right and np.allclose(spectra[0].wavelengths[order], NM, rtol=1e-4)
        assert is_right and np.allclose(spectra[0].reflectance[order], SPECTRUM, atol=1e-4), f"{seed}:\n{text[:400]}"
    assert len(refused) < 0.05 * rounds


def table(tmp_path, **columns):
    rows = np.column_stack([NM, *columns.values()]).tolist()
    lines = [",".join(["nm", *columns])] * (not any(name.startswith("_") for name in columns))
    (tmp_path / "a.csv").write_text("\n".join([*lines, *(",".join(map(str, row)) for row in rows)]))
    return read_library(tmp_path / "a.csv")


def test_spectra_that_are_only_named_or_sized_like_other_columns_are_all_kept(tmp_path):
    water = 0.06 * np.exp(-NM / 900)
    named = {"Dark": 0.05 + 0 * NM, "White": 0.95 - NM / 1e5, "Sample": SPECTRUM, "Lake": water}
    assert table(tmp_path, **named).names == list(named)
    assert len(table(tmp_path, _a=SPECTRUM, _b=water, _c=SPECTRUM[::-1])) == 3


def test_counts_of_a_sample_and_a_white_give_their_ratio_and_radiance_alone_is_called_so(tmp_path):
    (spectrum,) = table(tmp_path, Dark=0 * NM + 800, Reference=LAMP + 800, Sample=SPECTRUM * LAMP + 800)
    np.testing.assert_allclose(spectrum.reflectance, SPECTRUM)
    assert not table(tmp_path, Radiance=SPECTRUM * LAMP)[0].is_reflectance
    assert "transmittance" in table(tmp_path, Transmittance=SPECTRUM)[0].doubt


@pytest.mark.parametrize("marker", [65535, 9999, -99, 32767])
def test_a_marker_is_missing_unless_a_measurement_could_be_that_number(tmp_path, marker):
    values = np.where(NM == 1400, marker, SPECTRUM)
    np.testing.assert_array_equal(table(tmp_path, Ore=values)[0].reflectance, np.where(NM == 1400, np.nan, SPECTRUM))
    assert table(tmp_path, Ore=np.where(NM == 1400, 9999, 15_000 * SPECTRUM))[0].reflectance[50] == 0.9999


JCAMP = "##TITLE=Ore\n##JCAMP-DX=4.24 $$ a remark\n##XUNITS={}\n##YUNITS={}\n##YFACTOR=0.01\n##FIRSTX={}\n##LASTX={}\n"
VALUES = np.array([10, 20, 30, 30, 30, 28, 26, 24, -1, 0]) / 100


@pytest.mark.parametrize(
    "data",
    [
        "XYDATA=(X++(Y..Y))\n1000 10 20 30 30 30\n1500 28 26 2.4E1 -1 0",
        "XYDATA=(X++(Y..Y))\n1000+10+20+30+30+30\n1500+28+26+24-1+0",
        "XYDATA=(X++(Y..Y))\n1000A0B0C0U\n1500B8B6B4a@",
        "XYDATA=(X++(Y..Y))\n1000A0J0T%T\n1400C0kUk5J\n1900@",
        "XYPOINTS=(XY..XY)\n" + "; ".join(f"{1000 + 100 * at}, {100 * value:g}" for at, value in enumerate(VALUES)),
    ],
    ids=["plain", "packed", "squeezed", "differences", "points"],
)
def test_jcamp_in_each_form_and_in_several_blocks(tmp_path, data):
    block = f"{JCAMP.format('NANOMETERS', 'REFLECTANCE', 1000, 1900)}##NPOINTS=10\n##{data}\n##END=\n"
    (tmp_path / "a.jdx").write_text(f"##TITLE=All\n##JCAMP-DX=4.24\n##BLOCKS=2\n{block}{block}##END=\n")
    assert len(library := read_library(tmp_path / "a.jdx")) == 2
    np.testing.assert_allclose([library[1].wavelengths, library[1].reflectance], [np.arange(1000, 2000, 100), VALUES])
    (tmp_path / "a.jdx").write_text(block.replace("NPOINTS=10", "NPOINTS=12"))
    with pytest.raises(HyperSiftError, match="NPOINTS"):
        read_library(tmp_path / "a.jdx")


def test_jcamp_in_wavenumbers_and_absorbance(tmp_path):
    (tmp_path / "a.dx").write_text(
        JCAMP.format("1/CM", "ABSORBANCE", 5000, 4000) + "##XYDATA=(X++(Y..Y))\n5000 100 0 30"
    )
    (spectrum,) = read_library(tmp_path / "a.dx")
    np.testing.assert_allclose(
        [spectrum.wavelengths, spectrum.reflectance], [[2000, 1e7 / 4500, 2500], [0.1, 1, 10**-0.3]]
    )
