"""Staging, its guard and its lock. These need no GDAL, so they also run in Windows's Python."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from checkout import ROOT

from hypersift import HyperSiftError
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.formats.outputs.lock import locked
from hypersift.algorithms.formats.outputs.staging import Staging

TABLE, OTHER_TABLE, PAGE, TIFF = b"a,b\n1,2\n", b"a,b\n3,4\n", b"<!DOCTYPE html><p>", b"II*\0pixels"
on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows behaves so")


def write(files, inputs=()):
    """Write these contents by path in one run, and return its warnings."""
    feedback = Feedback()
    with Staging(map(str, files), feedback) as staging:
        staging.protect(map(str, inputs))
        for path, content in files.items():
            Path(staging.path(str(path))).write_bytes(content)
    return feedback.warned


def listing(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_free_disk_is_checked_first(out):
    with pytest.raises(HyperSiftError, match="MB free"), Staging([str(out / "a.tif")], Feedback()) as staging:
        staging.path(str(out / "a.tif"), 1e18)
    assert not list(out.iterdir())


def test_an_untouched_output_is_replaced_in_silence(out):
    for content in (TABLE, OTHER_TABLE, TABLE):
        assert not write({out / "t.csv": content}) and listing(out) == {"t.csv": content}


@pytest.mark.parametrize("edit", [b"a,b\n1,9\n", b"a,b,note\n1,2,mine\n"])
def test_an_output_that_was_edited_is_set_aside_each_time(out, edit):
    for _ in range(2):
        write({out / "t.csv": TABLE})
        (out / "t.csv").write_bytes(edit)
        (warning,) = write({out / "t.csv": OTHER_TABLE})
    assert listing(out) == {"t.csv": OTHER_TABLE, "t.earlier.csv": edit, "t.earlier2.csv": edit}
    assert "t.earlier2.csv" in warning


def test_a_copy_that_keeps_its_time_is_still_known_as_untouched(out, tmp_path):
    write({tmp_path / "t.csv": TABLE})
    shutil.copy2(tmp_path / "t.csv", out)
    assert not write({out / "t.csv": OTHER_TABLE})


@pytest.mark.parametrize(
    ("name", "there", "new"),
    [
        ("project.gpkg", b"SQLite format 3\0", PAGE),
        ("project.html", b"SQLite format 3\0", PAGE),
        ("dem.tif", TIFF, TABLE),
        ("plots.csv", TABLE, PAGE),
        ("plots.html", TABLE, PAGE),
        ("plots.csv", b"PK\x03\x04workbook", TABLE),
        ("scene.img", bytes(100), TABLE),
        ("scene.hdr", b"ENVI\nbands = 3\n", TABLE),
        ("notes.txt", b"Go left at the gate.\n", TABLE),
        ("map.qgs", b"<!DOCTYPE qgis>", PAGE),
        ("sites.json", b'{"type": "FeatureCollection"}', b'{"width": 3}'),
    ],
)
def test_a_file_of_another_format_is_not_replaced_and_nor_is_any_other(out, name, there, new):
    write({out / "first.csv": TABLE})
    (out / name).write_bytes(there)
    with pytest.raises(HyperSiftError, match="would be overwritten.*Choose another name"):
        write({out / "first.csv": OTHER_TABLE, out / name: new})
    assert listing(out) == {"first.csv": TABLE, name: there}


def test_an_input_is_known_by_any_of_its_paths(out):
    (out / "a.csv").write_bytes(TABLE)
    os.link(out / "a.csv", out / "b.csv")
    spellings = [out / "b.csv", out / ".." / out.name / "a.csv", *[str(out / "a.csv").swapcase()] * (os.name == "nt")]
    for spelling in spellings:
        with pytest.raises(HyperSiftError, match="also an input"):
            write({out / "a.csv": OTHER_TABLE}, [spelling])
    assert listing(out) == {"a.csv": TABLE, "b.csv": TABLE}


def test_two_spellings_of_one_output_are_refused(out):
    with pytest.raises(HyperSiftError, match="same path"):
        write({str(out / "a.csv"): TABLE, str(out / "A.CSV"): TABLE})


def test_all_is_undone_if_the_last_step_fails(out):
    def fail():
        raise HyperSiftError("The database is as it was.")

    write({out / "score.tif": TIFF})
    for name, content in (("mine.csv", TABLE), ("score.tif.aux.xml", b"<old/>")):
        (out / name).write_bytes(content)
    before, new = listing(out), {"score.tif": TIFF + b"2", "mine.csv": OTHER_TABLE, "fresh.csv": TABLE}
    with pytest.raises(HyperSiftError, match="as it was"), Staging([str(out / n) for n in new], Feedback()) as staging:
        for name, content in new.items():
            Path(staging.path(str(out / name))).write_bytes(content)
        staging.update_instead(out / "found.gpkg", fail)
    assert listing(out) == before


@on_windows
@pytest.mark.parametrize("is_edited", [False, True])
def test_an_output_that_is_open_gets_the_plain_message_and_nothing_is_left(out, is_edited):
    write({out / "first.csv": TABLE, out / "open.csv": TABLE})
    if is_edited:
        os.utime(out / "open.csv")
    with open(out / "open.csv"), pytest.raises(HyperSiftError, match="If it is open in QGIS or another program"):
        write({out / "first.csv": OTHER_TABLE, out / "open.csv": OTHER_TABLE})
    assert listing(out) == {"first.csv": TABLE, "open.csv": TABLE}


def test_no_path_is_longer_while_staging_than_a_long_outputs_own(out, monkeypatch):
    output, used, replace = out / f"{'ENMAP01-____L2A-' * 5}_score.tif", [], os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: used.extend(paths) or replace(*paths))
    for _ in range(2):
        write({output: TIFF})
    assert max(len(str(path)) for path in used) == len(str(output))


def test_a_second_run_is_told_to_wait_and_takes_nothing_from_the_first(out):
    with Staging([str(out / "t.csv")], Feedback()) as staging:
        Path(staging.path(str(out / "t.csv"))).write_bytes(TABLE)
        with pytest.raises(HyperSiftError, match="Another run is writing"):
            write({out / "T.csv": OTHER_TABLE})
    assert listing(out) == {"t.csv": TABLE}


def test_a_lock_leaves_no_trace_but_a_folder_that_is_in_use_stays(out):
    with locked(out / "empty", out, "taken"), locked(out / "used", out, "taken"):
        (out / "used" / "record").touch()
    assert [path.relative_to(out).as_posix() for path in sorted(out.rglob("*"))] == ["used", "used/record"]


def test_a_killed_run_holds_nothing_and_its_files_are_cleared(out):
    code = (
        "import sys, tests\nfrom hypersift.algorithms.feedback import Feedback\n"
        "from hypersift.algorithms.formats.outputs.staging import Staging\n"
        "with Staging(sys.argv[1:], Feedback()) as staging:\n"
        "    open(staging.path(sys.argv[1]), 'w').close(); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, str(out / "t.csv")], cwd=ROOT, **pipes) as process:
        process.stdout.readline()
        with pytest.raises(HyperSiftError, match="Another run is writing"):
            write({out / "t.csv": TABLE})
        process.kill()
    write({out / "t.csv": TABLE})
    assert listing(out) == {"t.csv": TABLE}
