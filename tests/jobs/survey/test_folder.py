"""A survey's folder as a place to keep work: each detection is there once, and every edit stays."""

import csv
import os
import random
import shutil
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from hypersift.algorithms.jobs.survey import scene_identity
from hypersift.command import main

from ...making import STORED, WAVELENGTHS, dip, gdal, read, sample, write_envi, write_library, write_tif
from ...users_work import delete, dump, edit, layers_of

SPECTRA = {"Ore": sample().atoms[0], "Slag": dip(1200), "Gangue": dip(900)}


def write_scene(path, seed):
    image = sample(seed=seed).image.copy()
    for name, place in (("Slag", (5, 45)), ("Gangue", (42, 30))):
        image[place] = (image[place] + SPECTRA[name]) / 2
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_tif(path, image, WAVELENGTHS, (500_000 + 10_000 * seed, 30, 0, 4_200_000, 0, -30))


class Campaign:
    def __init__(self, home, count=2):
        self.home, self.scenes, self.out = home, home / "flights", home / "found"
        self.library = Path(write_library(home / "library.csv", SPECTRA))
        for seed in range(count):
            write_scene(self.scenes / f"line{seed}.tif", seed)

    @property
    def database(self):
        return self.out / "detections.gpkg"

    def survey(self, targets="Ore; Slag", *more, scenes=None, out=None):
        names = ["--library", str(self.library), "--targets", targets, "--method", "ace"]
        return main(["detect", str(scenes or self.scenes), *names, "--out", str(out or self.out), *more])

    def rows(self, layer="detections"):
        return layers_of(self.database).get(layer, {})

    def summary(self):
        with open(self.out / "summary.csv", encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def statuses(self):
        return {row["name"] or Path(row["scene"]).name: row["status"] for row in self.summary()}


def place_of(row):
    return row["target"].casefold(), row["peak_x"], row["peak_y"]


@pytest.fixture
def campaign(tmp_path):
    campaign = Campaign(tmp_path)
    campaign.survey()
    edit(campaign.database, 1, review="rejected")
    edit(campaign.database, 2, status="rejected")
    return campaign


def rename_folder(campaign):
    campaign.scenes = campaign.scenes.rename(campaign.home / f"{campaign.scenes.name}x")


def copy_folder(campaign):
    copy = campaign.home / f"{campaign.scenes.name}c"
    campaign.scenes = shutil.copytree(campaign.scenes, copy, copy_function=shutil.copyfile)


def link_folder(campaign):
    (link := campaign.home / f"{campaign.scenes.name}l").symlink_to(campaign.scenes)
    campaign.scenes = link


def rename_file(campaign):
    (path := min(campaign.scenes.iterdir())).rename(path.with_name(f"z{path.name}"))


def swap_files(campaign):
    first, second, *_ = sorted(campaign.scenes.iterdir())
    for old, new in ((first, campaign.home / "spare"), (second, first), (campaign.home / "spare", second)):
        old.rename(new)


def move_library(campaign):
    campaign.library.unlink()
    campaign.library = campaign.home / f"{campaign.library.stem}x.csv"
    write_library(campaign.library, dict(reversed(SPECTRA.items())))


def move_results(campaign):
    campaign.out = shutil.copytree(campaign.out, campaign.home / f"{campaign.out.name}x", copy_function=shutil.copyfile)


def lose_hidden_files(campaign):
    shutil.rmtree(campaign.out / ".hypersift")


MOVES = [rename_folder, copy_folder, link_folder, rename_file, swap_files, move_library, move_results]


@pytest.mark.parametrize("change", [*MOVES, lose_hidden_files])
def test_a_search_and_its_scenes_are_known_however_they_are_spelled_or_reached(campaign, change):
    before = campaign.rows()
    change(campaign)
    assert campaign.survey(" slag;ORE ; ore") == 0
    assert layers_of(campaign.database) == {"detections": before} and len(list(campaign.out.glob("*.tif"))) == 2


def compress(campaign):
    """The originals stay where they were."""
    (folder := campaign.home / f"{campaign.scenes.name}z").mkdir()
    for path in campaign.scenes.iterdir():
        gdal.Translate(str(folder / path.name), str(path), creationOptions=["COMPRESS=DEFLATE", "TILED=YES"])
    campaign.scenes = folder


def convert(campaign):
    for path in list(campaign.scenes.iterdir()):
        gdal.Translate(str(path.with_name(f"{path.stem}_envi.img")), str(path), format="ENVI")
        path.unlink()


def add_overviews_and_rename_folder(campaign):
    for path in campaign.scenes.iterdir():
        gdal.Open(str(path), gdal.GA_Update).BuildOverviews("NEAREST", [2])
    rename_folder(campaign)


def marks_of(campaign):
    return {fid: (row["scene"], place_of(row), row["review"]) for fid, row in campaign.rows().items()}


@pytest.mark.parametrize("change", [compress, convert, add_overviews_and_rename_folder])
def test_a_scene_is_known_by_its_pixels_in_another_file(campaign, change):
    before = marks_of(campaign)
    change(campaign)
    assert campaign.survey() == 0 and marks_of(campaign) == before


def test_a_scene_that_differs_only_outside_the_sampled_rows_is_another(tmp_path, monkeypatch):
    monkeypatch.setattr(scene_identity, "_STRIP_VALUES", 10_000)
    campaign = Campaign(tmp_path, 1)
    campaign.survey()
    image = read(campaign.scenes / "line0.tif")
    image[0, 0] = image[0, 1]
    campaign.survey(scenes=write_tif(tmp_path / "retouched.tif", image, WAVELENGTHS))
    assert campaign.statuses() == {"line0": "earlier", "retouched": "done"}


@pytest.mark.parametrize("packing", ["zip", "gztar"])
def test_an_archive_that_is_unpacked_is_one_scene_and_its_namesake_of_another_day_a_second(tmp_path, packing):
    campaign = Campaign(tmp_path, 0)
    tiles = [Path(write_scene(tmp_path / f"day{seed}" / "tile.tif", seed)) for seed in range(2)]
    assert len({tile.stat().st_size for tile in tiles}) == 1
    first = shutil.make_archive(campaign.scenes / "monday", packing, tiles[0].parent)
    campaign.survey()
    edit(campaign.database, 1, review="rejected")
    before = marks_of(campaign)
    shutil.copytree(tiles[0].parent, campaign.scenes / "unpacked")
    assert campaign.survey() == 0 and marks_of(campaign) == before
    shutil.make_archive(campaign.scenes / "tuesday", packing, tiles[1].parent)
    campaign.survey()
    assert campaign.statuses() == {"monday": "skipped", "tuesday": "done", Path(first).name: "left out"}


def test_a_target_that_the_user_corrected_stays_so(campaign):
    edit(campaign.database, 1, target="Hematite")
    edit(campaign.database, 3, scene="North pit")
    before = layers_of(campaign.database)
    for _ in range(2):
        assert campaign.survey() == 0 and layers_of(campaign.database) == before


def test_a_target_that_two_searches_share_is_listed_once(campaign):
    before = {fid: (place_of(row), row["review"], row["status"]) for fid, row in campaign.rows().items()}
    for targets in ("Gangue; Ore", "Ore", "Ore; Slag"):
        campaign.survey(targets)
        after = {fid: (place_of(row), row["review"], row["status"]) for fid, row in campaign.rows().items()}
        assert before.keys() <= after.keys() and all(before[fid][:2] == after[fid][:2] for fid in before)
        assert after[2][2] == "rejected" and len({place for place, *_ in after.values()}) == len(after)


def test_a_renamed_material_keeps_its_marks(campaign):
    before = campaign.rows()
    write_library(campaign.library, {"Galena": SPECTRA["Ore"], "Slag": SPECTRA["Slag"]})
    campaign.survey("Slag; Galena")
    assert {fid: (row["review"], row["peak_x"]) for fid, row in campaign.rows().items()} == {
        fid: (row["review"], row["peak_x"]) for fid, row in before.items()
    }


def test_fids_stay_when_other_scenes_come_and_change_even_in_another_crs(campaign):
    before = {fid: row for fid, row in campaign.rows().items() if row["scene"] == "line1"}
    write_scene(campaign.scenes / "line0.tif", 5)
    write_scene(campaign.scenes / "a first.tif", 6)
    campaign.survey()
    assert before.items() <= campaign.rows().items()
    write_tif(campaign.scenes / "abroad.tif", sample().image, WAVELENGTHS, epsg=32633)
    campaign.survey()
    after = campaign.rows()
    assert all(
        after[fid]["longitude"] == row["longitude"] == pytest.approx(after[fid]["peak_x"])
        for fid, row in before.items()
    )


def test_marks_move_with_a_scene_that_has_no_crs_when_others_join_it(tmp_path):
    campaign = Campaign(tmp_path, 0)
    campaign.scenes.mkdir()
    write_envi(campaign.scenes / "core.img", sample().image, wavelength=WAVELENGTHS)
    campaign.survey()
    edit(campaign.database, 1, note="vein")
    before = list(campaign.rows().values())
    write_scene(campaign.scenes / "line.tif", 1)
    campaign.survey()
    assert sorted(map(str, campaign.rows("unreferenced").values())) == sorted(map(str, before))
    assert {row["scene"] for row in campaign.rows().values()} == {"line"} and not campaign.rows("superseded")


@pytest.mark.parametrize("separator", ",;")
def test_rows_columns_and_formulas_in_the_summary_stay_in_their_places(campaign, separator):
    path = campaign.out / "summary.csv"
    titles, first, second = csv.reader(path.read_text(encoding="utf-8").splitlines())
    table = [["Campaign 2026"], ["crew", *titles, "twice"], ["Ada", *second, "=2*E3"], ["", *first, "=2*E4"]]
    table += [[], ["", "total", "", "", "=SUM(E3:E4)"]]
    with open(path, "w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(table)
    edited = path.read_bytes()
    for _ in range(2):
        assert campaign.survey() == 0
    rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
    assert [row[:2] for row in rows[2:4]] == [["Ada", "line1"], ["", "line0"]] and rows[2][3] == "skipped"
    assert (rows[0][0], rows[2][-1], rows[3][-1], rows[5][4]) == ("Campaign 2026", "=2*E3", "=2*E4", "=SUM(E3:E4)")
    assert [file.read_bytes() for file in campaign.out.glob("*earlier*")] == [edited]


@pytest.mark.skipif(os.name == "nt", reason="it makes symbolic links")
def test_every_file_is_searched_or_named_with_the_reason(campaign, capsys):
    scenes, elsewhere = campaign.scenes, campaign.home / "elsewhere"
    for name, member in (("packed.zip", write_scene(campaign.home / "p.tif", 3)), ("line0.zip", scenes / "line0.tif")):
        with zipfile.ZipFile(scenes / name, "w") as archive:
            archive.write(member, Path(member).name)
    write_scene(elsewhere / "far.tif", 4)
    write_scene(scenes / "march.partial" / "half.tif", 5)
    write_envi(scenes / "core.img", sample().image, wavelength=WAVELENGTHS)
    np.save(scenes / "array.npy", sample().image)
    for name, target in (("linked", elsewhere), ("loop", scenes), ("again.tif", scenes / "line1.tif")):
        (scenes / name).symlink_to(target)
    for name in ("notes.txt", "headless.dat"):
        (scenes / name).write_text("?")
    assert campaign.survey() == 0
    left_out = ("line0.zip", "array.npy", "loop", "again.tif", "notes.txt", "headless.dat")
    assert campaign.statuses() == {
        **dict.fromkeys(("line0", "line1"), "skipped"),
        **dict.fromkeys(("packed", "far", "half", "core"), "done"),
        **dict.fromkeys(left_out, "left out"),
    }
    assert all(row["message"] for row in campaign.summary())
    assert [row["side_files"] for row in campaign.summary() if row["side_files"]] == ["core.hdr"]
    assert "are not searched: array.npy; headless.dat" in capsys.readouterr().err


@pytest.mark.parametrize("has_moved", [False, True])
@pytest.mark.parametrize(("release", "targets"), [("format_1", "ORE"), ("format_2", "Gangue;Ore")])
def test_a_folder_of_an_earlier_release_is_taken_up_with_each_detection_once(tmp_path, release, targets, has_moved):
    """That of format 2 lists its scene "north" twice, since its TARGETS were once swapped."""
    campaign = Campaign(tmp_path, 0)
    shutil.copytree(STORED / "flights", campaign.scenes, copy_function=shutil.copyfile)
    shutil.copytree(STORED.with_name(release) / "survey", campaign.out)
    shutil.copy(STORED / "library.csv", campaign.library)
    for record in () if has_moved else (campaign.out / ".hypersift").glob("*.json"):
        record.write_text(record.read_text().replace("/data/work", tmp_path.as_posix()))
    if has_moved:
        rename_folder(campaign)
    last = max(campaign.rows())
    edit(campaign.database, 1, note="a roof", peak_score=0.0)
    edit(campaign.database, last, review="rejected")
    before = campaign.rows()
    search = (targets, "--method", "detect", *["--reject", "gangue"] * (release == "format_1"))
    assert campaign.survey(*search) == campaign.survey(*search, out=tmp_path / "clean") == 0
    after, clean = campaign.rows(), layers_of(tmp_path / "clean" / "detections.gpkg")["detections"]

    def places(rows):
        return Counter((row["scene"][:5], place_of(row)) for row in rows)

    assert places(after.values()) == places(clean.values()) and set(places(after.values()).values()) == {1}
    assert (after[1]["note"], after[1]["peak_score"], after[last]["review"]) == ("a roof", 0, "rejected")
    known = {(row["scene"][:5], row["peak_x"], row["peak_y"]) for row in before.values()}
    assert all(fid in before for fid, row in after.items() if (row["scene"][:5], row["peak_x"], row["peak_y"]) in known)
    assert not campaign.rows("superseded")
    assert all(0 <= row["probability"] <= 1 and "family" in row for row in after.values())
    assert not any("\n" in row["message"] for row in campaign.summary())
    assert sorted(name for name, status in campaign.statuses().items() if status == "done") == ["north", "south"]


def survey_killed_at(step, campaign, *arguments):
    """Run a survey in a process that dies, with no tidying up, at that step among all its changes to files."""
    if child := os.fork():
        return os.waitpid(child, 0)
    steps = iter(range(step))

    def dying(change):
        return lambda *given, **named: os._exit(9) if next(steps, None) is None else change(*given, **named)

    from osgeo import gdal, ogr

    for owner, name in (
        (os, "replace"),
        (os, "unlink"),
        (ogr.Layer, "SetFeature"),
        (gdal.Dataset, "CommitTransaction"),
    ):
        setattr(owner, name, dying(getattr(owner, name)))
    try:
        campaign.survey(*arguments, "--threads", "1")
    finally:
        os._exit(0)


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
@pytest.mark.parametrize("seed", range(int(os.environ.get("SURVEY_SEEDS", 6))))
def test_any_sequence_of_reruns_moves_edits_failures_and_kills_ends_with_each_detection_once(tmp_path, seed):
    chance, campaign = random.Random(seed), Campaign(tmp_path, 3)
    edits, deleted, drawn = {}, set(), 0

    def arguments():
        targets = chance.sample(list(SPECTRA), chance.randint(1, 3))
        return ";".join(chance.choice([name, name.upper()]) for name in targets), "--false-alarm-rate", rate()

    def rate():
        return chance.choice(["0.001", "0.001", "0.01"])

    campaign.survey(*arguments())
    for step in range(14):
        action = chance.choice(["run", "run", "kill", "kill", "fail", "move", "move", "edit", "edit", "edit"])
        if action == "run":
            assert campaign.survey(*arguments(), scenes=chance.choice([None, max(campaign.scenes.iterdir())])) == 0
        elif action == "kill":
            survey_killed_at(chance.randrange(25), campaign, *arguments())
        elif action == "fail":
            whole = (path := chance.choice(sorted(campaign.scenes.iterdir()))).read_bytes()
            path.write_bytes(whole[:100])
            assert campaign.survey(*arguments()) == 1
            path.write_bytes(whole)
        elif action == "move":
            chance.choice([*MOVES, compress])(campaign)
        else:
            dump(campaign.database)  # It opens the file for writing, as QGIS does, and checks it.
            fid, row = chance.choice([pair for pair in campaign.rows().items() if pair[1]["target"]])
            field = chance.choice(["note", "status", "delete", "draw"])
            if field == "draw":
                edit(campaign.database, None, note=f"drawn {(drawn := drawn + 1)}", wkt=row["wkt"])
            elif field == "delete":
                delete(campaign.database, fid)
                deleted.add(place_of(row))
                edits = {key: value for key, value in edits.items() if key[0] != place_of(row)}
            else:
                edit(campaign.database, fid, **{field: f"edit {step}"})
                edits[place_of(row), field] = f"edit {step}"

    everything = ("Ore; Slag; Gangue", "--false-alarm-rate", "0.01")
    assert campaign.survey(*everything) == campaign.survey(*everything, out=tmp_path / "clean") == 0
    clean = {place_of(row) for row in layers_of(tmp_path / "clean" / "detections.gpkg")["detections"].values()}
    found = [row for row in campaign.rows().values() if row["target"]]
    assert Counter(map(place_of, found)) == Counter(clean - deleted)
    assert len(campaign.rows()) - len(found) == drawn
    kept = {place_of(row): row for row in [*campaign.rows("superseded").values(), *found]}
    assert {(place, field): kept[place][field] for place, field in edits} == edits
    assert not set(map(place_of, campaign.rows("superseded").values())) & clean
