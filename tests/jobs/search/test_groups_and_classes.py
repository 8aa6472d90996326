"""A geologist's word is one material, and each named class of pixels is a target."""

from dataclasses import replace

import numpy as np
import pytest

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.formats.libraries.material_kinds import kind_of
from hypersift.algorithms.jobs.search.dictionary import on_scene, samples_used
from hypersift.algorithms.jobs.search.query import read_query
from hypersift.algorithms.jobs.search.selection import Selection
from hypersift.algorithms.jobs.search.session import Session

from ...landscapes import ground, mean_of, with_minerals
from ...making import SENSOR_NM, write_library, write_tif

LIBRARY = hypersift.read_library()
CLASSES = {(3, 4): "tree", (5, 6): "Tree", (7, 8): "water, deep", (9, 9): "=Road; 2 <b>"}


@pytest.fixture
def scene(tmp_path):
    with hypersift.open_scene(write_tif(tmp_path / "scene.tif", with_minerals(), SENSOR_NM)) as opened:
        yield opened


@pytest.mark.parametrize(
    "term, name, held, lacked",
    [
        ("white mica", "White mica", {"Muscovite", "Illite", "Paragonite"}, "Biotite"),
        ("Sericite", "Sericite", {"Muscovite", "Illite"}, "Lepidolite"),
        ("clays", "Clay", {"Kaolinite", "Montmorillonite", "Illite"}, "Alunite"),
        ("smectite", "Smectite", {"Montmorillonite", "Nontronite"}, "Kaolinite"),
        ("carbonate", "Carbonate", {"Calcite", "Dolomite"}, "Gypsum"),
        ("sulphate", "Sulfate", {"Gypsum", "Alunite", "Jarosite"}, "Sulfur"),
        ("iron_oxide", "Iron oxide", {"Hematite", "Goethite"}, "Jarosite"),
        ("amphibole group", "Amphibole", {"Amphibole", "Tremolite", "Hornblende"}, "Augite"),
        ("pyroxenes", "Pyroxene", {"Augite", "Diopside"}, "Olivine"),
        ("serpentine minerals", "Serpentine", {"Serpentine", "Antigorite", "Lizardite"}, "Talc"),
    ],
)
def test_a_group_takes_its_members_as_one_material(term, name, held, lacked):
    ((found, entries),) = LIBRARY.grouped(term).items()
    materials = {entry.material for entry in entries}
    assert found == name and held <= materials and lacked not in materials
    assert not any(entry.is_stand_in for entry in entries)


def test_a_term_that_names_spectra_takes_those_and_not_the_group(tmp_path):
    assert [each.name for each in LIBRARY.matching("amphibole")] == ["Amphibole NMNH78662"]
    assert {each.material for each in LIBRARY.matching("kaolin")} == {"Kaolinite"}
    spectra = {"Clay tile": mean_of("soil"), "Kaolinite": mean_of("kaolinite")}
    own = hypersift.read_library(write_library(tmp_path / "own.csv", spectra, SENSOR_NM))
    assert [[each.name for each in own.matching(term)] for term in ("clay", "clay group")] == [
        [each] for each in spectra
    ]
    with pytest.raises(hypersift.HyperSiftError, match="no member of the group.*calcite"):
        own.matching("carbonate")


@pytest.mark.parametrize(
    "group, members",
    [
        ("white mica", ("muscovite", "illite")),
        ("clay", ("kaolinite", "montmorillonite")),
        ("carbonate", ("calcite", "dolomite")),
        ("sulfate", ("gypsum", "jarosite")),
    ],
)
def test_detect_confirms_each_member_as_the_group_and_nothing_else(tmp_path, group, members):
    image, places = ground("green vegetation", "dry vegetation", "asphalt"), [(10, 10), (30, 50), (50, 20)]
    for place, material in zip(places, (*members, "buddingtonite")):
        image[place] += 0.5 * (0.8 * mean_of(material) - image[place])
    record = hypersift.search(write_tif(tmp_path / "a.tif", image, SENSOR_NM), group)
    assert {(each.region.peak_row, each.region.peak_column) for each in record.confirmed} == set(places[:2])
    assert {each.target for each in record.confirmed} == {group.capitalize()}


def test_a_member_that_the_users_library_lacks_is_no_rival_of_the_group(tmp_path):
    image = ground("soil", "green vegetation", "dry vegetation", "sand")
    image[10, 10] += 0.6 * (0.8 * mean_of("dolomite") - image[10, 10])
    path = write_tif(tmp_path / "a.tif", image, SENSOR_NM)
    own = write_library(tmp_path / "own.csv", {"Calcite": mean_of("calcite")}, SENSOR_NM)
    best = [hypersift.search(path, term, library=own).detections[0].best_match for term in ("calcite", "carbonate")]
    assert best == ["Dolomite", "Carbonate"]


def test_classes_are_targets_and_save_as_a_library_under_their_names(scene, out):
    session = Session(scene, Selection(picks=list(CLASSES), classes=CLASSES))
    targets, names = session.dictionary(Feedback()).targets, ["tree", "water, deep", "=Road, 2 <b>"]
    assert [each.name for each in targets] == names
    np.testing.assert_array_equal(targets[0].atoms, with_minerals()[[3, 5], [4, 6]])
    session.save_dictionary(str(out / "classes.csv"), Feedback())
    saved = hypersift.read_library(out / "classes.csv")
    assert saved.materials == names
    np.testing.assert_allclose(scene.resample(saved.select("tree")), targets[0].atoms, atol=1e-6)


def test_groups_classes_and_other_picks_reach_a_tool_as_the_same_targets(scene, out):
    classes = {(3, 4): "tree", (5, 6): "talc"}
    chosen = Selection(LIBRARY.matching("smectite; talc"), picks=[*classes, (1, 1)], classes=classes)
    session = Session(scene, replace(chosen, groups=["smectite"]))
    request = session.save_dictionary(str(out / "handed.csv"), Feedback())
    own, handed = session.dictionary(Feedback()), on_scene(scene, read_query(request, Feedback()), Feedback())
    assert [each.name for each in own.targets] == ["Smectite", "Talc", "tree", "Other pixels"]
    assert own.targets[1].atom_names[-1] == "talc at row 5, column 6"
    assert [(each.name, each.atom_names) for each in handed.targets] == [(it.name, it.atom_names) for it in own.targets]


def test_the_samples_that_are_counted_are_those_of_the_dictionary(scene):
    query = Selection(LIBRARY.matching("kaolinite; alunite")).query(scene.grid, Feedback())
    used = samples_used(scene, query)
    assert used == on_scene(scene, query, Feedback()).joined.atom_names and len(used) < len(query.spectra)


def test_kinds_follow_the_librarys_own_words():
    kinds = {entry.material: kind_of(entry) for entry in LIBRARY.entries}
    assert [kinds[each] for each in ("Niter", "Basalt", "Green vegetation", "Snow", "Plywood")] == [
        "Minerals",
        "Rocks and soils",
        "Plants",
        "Water and snow",
        "Man-made",
    ]
