"""A disk that fills at any step. Each test runs `sweep` in a process that may mount a small disk of its own."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from checkout import ROOT

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.jobs.search.query import TargetRequest
from hypersift.algorithms.jobs.survey.survey import survey
from hypersift.algorithms.numerics.detectors import DEFAULT_METHOD

from ..making import gdal, read, sample, write_library, write_tif
from ..users_work import dump, edit, layers_of, write_sites

STEP = 4096
OWN_MOUNTS = ["unshare", "--map-root-user", "--mount"]


def search_into(name):
    def work(folder, out, rate):
        outputs = {"score": out / "score.tif", "detections": out / name}
        hypersift.search(folder / "0.tif", library=folder / "ore.csv", false_alarm_rate=rate, **outputs)

    return work


def survey_into(folder, out, rate):
    request = TargetRequest(str(folder / "ore.csv"))
    done = survey([str(folder / "*.tif")], request, DEFAULT_METHOD, str(out), Feedback(), rate=rate)
    assert not done.failed, done.outcomes


CASES = {
    "rerun": (search_into("detections.gpkg"), "detections.gpkg"),
    "new layer": (search_into("project.gpkg"), "project.gpkg"),
    "write-ahead log": (search_into("detections.gpkg"), "detections.gpkg"),
    "sqlite": (search_into("detections.sqlite"), "detections.sqlite"),
    "survey": (survey_into, "detections.gpkg"),
}


def prepare(case, folder):
    """Return a folder of earlier results that the user has worked in."""
    (work, name), out = CASES[case], folder / "earlier"
    out.mkdir()
    write_library(folder / "ore.csv", {"Ore": sample().atoms[0]})
    for seed in range(2):
        write_tif(folder / f"{seed}.tif", sample(seed=seed).image)  # With no wavelengths, searches are quicker.
    if case == "new layer":
        write_sites(out / name)
        return out
    work(folder, out, 0.01)
    for fid in layers_of(out / name)["detections"]:
        edit(out / name, fid, note=f"note {fid}")
    if case == "write-ahead log":
        gdal.OpenEx(str(out / name), gdal.OF_VECTOR | gdal.OF_UPDATE).ExecuteSQL("PRAGMA journal_mode=WAL")
    return out


def sweep(case, folder):
    """Try ever more free space until three runs have succeeded, and return how many failed."""
    (work, name), earlier, disk = CASES[case], prepare(case, folder), folder / "disk"
    rate, before = 1e-3 if case == "sqlite" else 0.03, dump(earlier / name)
    work(folder, clean := shutil.copytree(earlier, folder / "clean"), rate)
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", disk], check=True)
    failures = successes = 0
    while successes < 3:
        out = shutil.copytree(earlier, disk / "out")
        (disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).free - STEP * (failures + successes)))
        try:
            work(folder, out, rate)
            successes += 1
            (disk / "filler").unlink()
        except hypersift.HyperSiftError as error:
            failures += 1
            (disk / "filler").unlink()
            assert "Free some space" in str(error), str(error)
            assert dump(out / name) == before, f"It changed with {failures} steps free."
            if case != "survey":
                assert files_in(out) == files_in(earlier)
            work(folder, out, rate)
        assert layers_of(out / name) == layers_of(clean / name) and dump(out / name)[0] == dump(clean / name)[0]
        assert {path.name for path in out.rglob("*")} == {path.name for path in clean.rglob("*")}
        for score in clean.glob("*.tif"):
            np.testing.assert_array_equal(read(out / score.name), read(score))
        shutil.rmtree(out)
    return failures


def files_in(folder):
    return {path.name: path.suffix == ".tif" and path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("case", CASES)
def test_each_run_succeeds_or_changes_nothing_and_the_next_gives_the_clean_result(case, tmp_path):
    trial = [*OWN_MOUNTS, "mount", "-t", "tmpfs", "tmpfs", tmp_path]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("this system lets no process mount a disk of its own")
    command = [*OWN_MOUNTS, sys.executable, "-W", "ignore", "-m", "tests.jobs.test_full_disk", case, tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) >= 8


if __name__ == "__main__":
    print(sweep(sys.argv[1], Path(sys.argv[2])))
