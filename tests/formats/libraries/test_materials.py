"""Materials, and the built-in library."""

import re
from pathlib import Path

import numpy as np

import hypersift
from hypersift import read_library
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.formats.libraries.band_matching import on_bands
from hypersift.algorithms.formats.text.units import Wavelengths
from hypersift.algorithms.jobs.search.query import TargetRequest, read_query

from ...making import STORED, dip, write_library
from ...shared import USGS_ZIP, needs_data

RELEASED = (STORED / "library_names.txt").read_text(encoding="utf-8").splitlines()


def test_a_material_takes_its_samples_and_neither_mixtures_nor_namesakes(tmp_path):
    illites = ["Illite GDS4 Marblehead", "illite_IMt-1"]
    others = ["Ammonio-Illite GDS87", "Illite+Smectite 50%", "Illite.5_Quartz.5 mix", "Pyrophyllite PYS1A", "Red Metal"]
    library = read_library(
        write_library(tmp_path / "a.csv", dict.fromkeys([*illites, *others, "Red Fabric"], dip(900)))
    )
    assert [each.name for each in library.select("ILLITE")] == illites
    assert list(library.grouped("red metal; illite; Red Fabric; Illite GDS4")) == ["Red Metal", "Illite", "Red Fabric"]


@needs_data
def test_in_the_usgs_zip_too():
    names = [entry.name for entry in read_library(USGS_ZIP).matching("illite")]
    assert len(names) >= 5 and all(re.match(r"Illite (GDS4|IL10|IMt)", name) for name in names)


def test_the_built_in_library_is_broad_and_small():
    library = read_library()
    assert len(library.materials) >= 150 and sum(Path(path).stat().st_size for path in library.files) < 5e6
    assert {"Green vegetation", "Dry vegetation", "Soil", "Water", "Snow", "Asphalt"} <= set(library.materials)
    assert all(len(library.select(name)) >= 3 for name in ("alunite", "kaolinite", "muscovite", "hematite", "jarosite"))


def test_each_released_name_selects_one_spectrum_and_stand_ins_warn_and_are_listed():
    manual, stand_ins = (Path(hypersift.__file__).parent / "docs" / "library.md").read_text(encoding="utf-8"), 0
    for name in RELEASED:
        feedback = Feedback()
        (spectrum,) = read_query(TargetRequest(targets=name), feedback).spectra
        assert spectrum.name == name and bool(feedback.warned) == bool(spectrum.stands_in)
        assert not spectrum.stands_in or f"| {name} | {spectrum.stands_in} |" in manual
        stand_ins += bool(spectrum.stands_in)
    assert len(RELEASED) == 57 and 0 < stand_ins <= 15


@needs_data
def test_released_names_still_have_the_shape_that_the_usgs_measured():
    usgs, built_in = read_library(USGS_ZIP), read_library()
    for spectrum in (built_in[name] for name in RELEASED if not built_in[name].stands_in):
        kept = np.isfinite(spectrum.reflectance)
        sources = on_bands(usgs.select(spectrum.name), Wavelengths(spectrum.wavelengths[kept]))
        ratios = sources / spectrum.reflectance[kept]
        errors = np.nanmedian(abs(ratios / np.nanmedian(ratios, axis=1, keepdims=True) - 1), axis=1)
        assert errors.min() < 0.05, spectrum.name  # Some were measured by another instrument.
