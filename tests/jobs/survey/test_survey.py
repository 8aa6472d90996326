import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import hypersift
from hypersift.command import main

from ...making import STORED, WAVELENGTHS, read, rows_of, sample, write_envi, write_library, write_tif


@pytest.fixture
def flights(tmp_path):
    for index, folder in enumerate(("north", "south")):
        (tmp_path / "flights" / folder).mkdir(parents=True)
        write_tif(tmp_path / "flights" / folder / "line.tif", sample(seed=index).image, WAVELENGTHS, epsg=32611 + index)
    write_envi(tmp_path / "flights" / "lab", sample(seed=2).image, wavelength=WAVELENGTHS)
    return tmp_path / "flights"


@pytest.fixture
def campaign(tmp_path):
    """Long enough to be interrupted."""
    (tmp_path / "campaign").mkdir()
    for index in range(10):
        write_tif(tmp_path / "campaign" / f"{index}.tif", np.tile(sample(seed=index).image, (5, 5, 1)), WAVELENGTHS)
    return tmp_path / "campaign"


def arguments(scenes, library, out, *more):
    return ["detect", str(scenes), "--library", library, "--out", str(out), *more]


def statuses(out):
    return {
        row["name"]: row["status"]
        for row in csv.DictReader((out / "summary.csv").read_text(encoding="utf-8").splitlines())
    }


def detections(out, name="detections"):
    return rows_of(out / "detections.gpkg", name)


def wait_for_a_score(out):
    deadline = time.monotonic() + 120
    while not list((out / ".hypersift").glob("*.json")):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_scenes_of_one_name_and_several_systems(flights, library, out):
    assert main(arguments(flights, library, out, "--method", "ace")) == 0
    assert statuses(out) == {"lab": "done", "north_line": "done", "south_line": "done"}
    np.testing.assert_allclose(
        read(out / "south_line_score.tif"), hypersift.classical(sample(seed=1).image, sample().atoms), atol=1e-4
    )
    longitudes = {row["scene"]: round(row["peak_x"]) for row in detections(out)}
    assert longitudes == {"north_line": -117, "south_line": -111}
    assert {row["scene"] for row in detections(out, "unreferenced")} == {"lab"}


def test_a_later_scene_of_the_same_name_overwrites_nothing(flights, library, out):
    for folder in ("north", "south"):
        main(arguments(flights / folder / "*.tif", library, out))
    assert sorted(path.name for path in out.glob("*.tif")) == ["line_score.tif", "south_line_score.tif"]


def test_a_failure_stops_no_other_scene(flights, library, out, capsys):
    (flights / "broken.tif").write_text("not a raster")
    assert main(arguments(flights, library, out)) == 1
    assert sorted(statuses(out).values()) == ["done"] * 3 + ["failed"] and "broken.tif" in capsys.readouterr().err


def test_only_what_changed_is_run_again(flights, library, tmp_path):
    out = flights / "results"
    main(arguments(flights, library, out))
    first = detections(out)
    (out / "north_line_score.tif").unlink()
    os.utime(flights / "lab.hdr", (0, 0))
    main(arguments(flights, library, out))
    assert statuses(out) == {"lab": "done", "north_line": "done", "south_line": "skipped"} and detections(out) == first
    write_library(Path(library), {"Ore A": sample().look_alike})
    for more in ([], ["--false-alarm-rate", "0.01"]):
        main(arguments(flights, library, out, *more))
        assert set(statuses(out).values()) == {"done"}


def test_a_copied_or_moved_folder_is_judged_by_its_own_files(flights, library, out, tmp_path):
    main(arguments(flights, library, out))
    copy = shutil.copytree(out, tmp_path / "copy", copy_function=shutil.copyfile)
    (copy / "lab_score.tif").unlink()
    main(arguments(flights, library, copy))
    assert statuses(copy) == {"lab": "done", "north_line": "skipped", "south_line": "skipped"}
    (tmp_path / "moved").mkdir()
    main(
        arguments(
            shutil.move(flights, tmp_path / "moved"), library, moved := Path(shutil.move(out, tmp_path / "moved"))
        )
    )
    assert set(statuses(moved).values()) == {"skipped"} and detections(moved) == detections(copy)


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such names")
def test_any_file_name_will_do(scene, library, out, tmp_path):
    (tmp_path / "day[1]").mkdir()
    for name in (os.fsdecode(b"caf\xe9.tif"), "a|b.tif"):
        shutil.copy(scene, tmp_path / "day[1]" / name)
    assert main(arguments(tmp_path / "day[1]" / "*.tif", library, out)) == 0
    assert statuses(out) == {"a|b": "done", "café": "done"}


def test_a_folder_of_format_1_is_taken_up(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    out = tmp_path / "survey"
    for record in (out / ".hypersift").glob("*.json"):  # Git keeps neither the place nor the times.
        record.write_text(record.read_text().replace("/data/work", tmp_path.as_posix()))
        for path, stamp in json.loads(record.read_text())["files"].items():
            if stamp:
                os.utime(path, ns=(stamp[1], stamp[1]))
    before = detections(out)
    names = ["--targets", "ore", "--reject", "gangue"]
    assert main(arguments(tmp_path / "flights" / "south.tif", str(tmp_path / "library.csv"), out, *names)) == 0
    assert statuses(out) == {"north": "earlier", "south": "done"}
    kept = [row for row in detections(out) if row["scene"] == "north"]
    assert kept and all(old.items() <= new.items() for old, new in zip(before, kept))
    assert all((row["probability"] is None) == (row["scene"] == "north") for row in detections(out))
    assert main(arguments(tmp_path / "flights", str(tmp_path / "library.csv"), out, *names)) == 0
    assert statuses(out) == {"north": "done", "south": "skipped"}
    assert [row["status"] for row in detections(out) if row["scene"] == "north"][:2] == ["confirmed"] * 2


def test_a_method_that_cannot_use_reject_says_so(flights, library, out, capsys):
    main(arguments(flights / "lab", library, out, "--method", "strategytwo", "--reject", "ore b"))
    assert "Strategy two cannot use REJECT" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (["--targets", "gold"], "nearest names"),
        (["--memory", "0"], "at least 1"),
        (["--scheduler", "nonsense://x"], "No Dask scheduler"),
    ],
)
def test_bad_input_exits_with_2(flights, library, out, capsys, more, cause):
    assert main(arguments(flights, library, out, *more)) == 2
    assert cause in capsys.readouterr().err and not list(out.iterdir())


def test_a_killed_run_leaves_only_finished_scores_and_resumes(campaign, library, out):
    process = subprocess.Popen([sys.executable, "-m", "hypersift", *arguments(campaign, library, out)], cwd=out)
    wait_for_a_score(out)
    time.sleep(0.15)
    process.kill()
    process.wait()
    left = {path: read(path) for path in out.rglob("*.tif")}
    assert 0 < len(left) < 10 and not (out / "detections.gpkg").exists()
    assert main(arguments(campaign, library, out)) == 0
    assert set(statuses(out).values()) == {"skipped", "done"} and not list(out.rglob("*partial*"))
    for path, values in left.items():
        np.testing.assert_array_equal(read(path), values)


def test_a_cluster_gives_the_local_result_even_if_a_worker_is_killed(campaign, library, tmp_path, out):
    main(arguments(campaign, library, tmp_path / "local"))
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        victim, _ = client.run(os.getpid).values()
        killer = threading.Thread(target=lambda: (wait_for_a_score(out), os.kill(victim, signal.SIGKILL)))
        killer.start()
        assert main(arguments(campaign, library, out, "--scheduler", cluster.scheduler_address)) == 0
        killer.join()
        assert victim not in client.run(os.getpid).values()
    peaks = [
        sorted((row["scene"], row["peak_row"], row["peak_col"]) for row in detections(folder))
        for folder in (out, tmp_path / "local")
    ]
    assert peaks[0] == peaks[1]
    for index in range(10):
        np.testing.assert_allclose(
            read(out / f"{index}_score.tif"), read(tmp_path / "local" / f"{index}_score.tif"), atol=1e-3
        )
