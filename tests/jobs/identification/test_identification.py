"""Naming and mapping, on arrays and from the command."""

import csv
import re
from contextlib import ExitStack

import numpy as np
import pytest
from distributed import LocalCluster
from scipy.spatial import ConvexHull

import hypersift
from hypersift.algorithms.numerics.spectra.continuum import upper_hull
from hypersift.command import main

from ...cases import opened
from ...making import SENSOR_NM, measured, read, stripes, write_library, write_tif
from ...minerals import SETS, answers, f1_and_strays, mica_position_errors, share_of_minerals, trees_and_water
from ...shared import needs_data

KAOLINITE, CALCITE, GRASS = "Kaolinite CM9", "Calcite WS272", "Lawn_Grass GDS91 green"


def test_a_mixture_gets_both_names_and_a_blank_none():
    mixed = 0.4 * measured(KAOLINITE) + 0.4 * measured("Alunite HS295")
    blank = 0.3 + np.random.default_rng(0).normal(0, 0.002, len(SENSOR_NM))
    pair, nothing, grass, rust = hypersift.identify(
        [mixed, blank, measured(GRASS), measured("Hematite GDS27")], SENSOR_NM
    )
    assert {pair.material, pair.second} == {"Kaolinite", "Alunite"} and pair.fit > 0.9 and len(pair.runners_up) == 3
    assert (nothing.material, grass.material, rust.material) == ("", "Green vegetation", "Hematite")


def test_the_order_of_bands_their_unit_and_the_scale_do_not_matter():
    with pytest.warns(UserWarning, match="divided by 10000"):
        (found,) = hypersift.identify(10_000 * measured(CALCITE)[::-1], SENSOR_NM[::-1] / 1000)
    assert found.material == "Calcite"


def test_a_users_own_reference_serves(tmp_path):
    def ore(centre):
        return 0.5 - 0.15 * np.exp(-(((SENSOR_NM - centre) / 18) ** 2))

    reference = write_library(tmp_path / "own.csv", {"Ore A": ore(2180), "Ore B": ore(2290)}, SENSOR_NM)
    with pytest.warns(UserWarning, match="near 1 µm: the reference has no absorptions"):
        found = hypersift.identify([0.6 * ore(2291), ore(2179) + 0.1, ore(2230)], SENSOR_NM, reference)
    assert [each.material for each in found] == ["Ore B", "Ore A", ""]


def test_a_sensor_that_ends_at_1000_nm_says_what_it_cannot_see():
    with pytest.warns(UserWarning, match="No minerals are named near 2.2 µm"):
        (found,) = hypersift.identify(measured(KAOLINITE)[SENSOR_NM < 1000], SENSOR_NM[SENSOR_NM < 1000])
    assert found.material != "Kaolinite"


@pytest.mark.parametrize(("level", "noise"), [(0.3, 0.002), (0.3, 0.03), (0.02, 0.005), (0, 0.1)])
def test_noise_is_not_a_mineral(level, noise):
    image = np.random.default_rng(0).normal(level, noise, (50, 50, len(SENSOR_NM)))
    assert share_of_minerals(hypersift.map_materials(image, SENSOR_NM)) <= 0.02


def test_the_hull_is_that_of_qhull():
    random = np.random.default_rng(0)
    rising, spectra = np.sort(random.uniform(0, 100, 30)), random.random((20, 30))
    for spectrum, hull in zip(spectra, upper_hull(rising, spectra)):
        corners = np.sort(ConvexHull([*zip(rising, spectrum), (rising[0], -9), (rising[-1], -9)]).vertices)[:-2]
        np.testing.assert_allclose(hull, np.interp(rising, rising[corners], spectrum[corners]))


@pytest.mark.parametrize("cluster", [False, True])
def test_the_command_maps_many_scenes_and_skips_them_next_time(tmp_path, cluster):
    for name in (KAOLINITE, CALCITE):
        write_tif(tmp_path / f"{name[:4]}.tif", stripes(measured(name), measured(GRASS)), SENSOR_NM)
    with ExitStack() as stack:
        arguments = ["map", str(tmp_path), "--out", str(tmp_path / "maps")]
        if cluster:
            workers = LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
            arguments += ["--scheduler", stack.enter_context(workers).scheduler_address]
        assert main(arguments) == main(arguments) == 0
    rows = list(csv.DictReader((tmp_path / "maps" / "summary.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["name"], row["status"]) for row in rows] == [("Calc", "skipped"), ("Kaol", "skipped")]
    assert "Calcite 50%" in rows[0]["message"] and len(np.unique(read(tmp_path / "maps" / rows[1]["score"]))) == 2


def test_the_command_names_the_spectra_of_several_files(tmp_path, capsys):
    files = [
        write_library(tmp_path / f"{name}.csv", {name[0]: measured(name)}, SENSOR_NM) for name in (KAOLINITE, CALCITE)
    ]
    assert main(["identify", *map(str, files)]) == 0
    assert re.search(r"K: Kaolinite.*\nC: Calcite", capsys.readouterr().out)


@needs_data
def test_real_rocks_are_named_as_other_systems_name_them():
    f1, strays = np.mean([f1_and_strays(name, answers(name)) for name in SETS], axis=0)
    assert f1 >= 0.8 and strays <= 0.05


@needs_data
def test_trees_and_water_are_not_minerals():
    scene, image = opened("scenes/jasper/scene.tif")
    found = hypersift.map_materials(image, scene.wavelengths.centres)
    assert all(where.sum() > 2000 and share_of_minerals(found, where) <= 0.02 for where in trees_and_water())


@needs_data
def test_white_micas_absorption_is_placed_between_the_bands():
    assert np.median(mica_position_errors()) <= 1.5
