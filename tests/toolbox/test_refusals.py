"""Bad input gets a message that names the cause, and leaves nothing behind."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsSettings

from ..making import WAVELENGTHS, centre, sample, write_library, write_tif
from .helpers import Log, box, file_size_limit, layer_of, point, run

IMAGE = sample().image
CASES = {
    "no target": ("strategytwo", lambda _: {"LIBRARY": ""}, "No target is chosen"),
    "unknown name": ("detect", lambda _: {"LIBRARY": "", "TARGETS": "jarosit3"}, "nearest names are: Jarosite"),
    "all rejected": ("detect", lambda _: {"REJECT": "ore"}, "no target is left"),
    "missing scene": ("detect", lambda folder: {"INPUT": folder / "gone.tif"}, "gone.tif is neither"),
    "missing library": ("detect", lambda folder: {"LIBRARY": folder / "gone.csv"}, "gone.csv does not exist"),
    "text as scene": ("detect", lambda folder: {"INPUT": folder / "library.csv"}, "library.csv cannot be opened"),
    "one band": ("srbbh", lambda folder: {"INPUT": write_tif(folder / "a.tif", IMAGE[..., 0])}, "only one band"),
    "nodata": ("detect", lambda folder: {"INPUT": write_tif(folder / "a.tif", IMAGE * 0, nodata=0)}, "only nodata"),
    "no wavelengths": ("detect", lambda folder: {"INPUT": write_tif(folder / "a.tif", IMAGE[..., 1:])}, "WAVELENGTHS"),
    "thermal library": (
        "detect",
        lambda folder: {"LIBRARY": write_library(folder / "a.csv", {"Hot": IMAGE[0, 0]}, WAVELENGTHS + 8000)},
        "shares too few bands",
    ),
    "even window": ("strategyone", lambda _: {"WINDOW": 4}, "WINDOW must be odd"),
    "huge window": ("srbbh", lambda _: {"WINDOW": 999}, "the limit is 31"),
    "inner window": ("srbbh", lambda _: {"INNER_WINDOW": 5}, "larger than the inner"),
    "other background": (
        "srbbh",
        lambda folder: {"BACKGROUND": write_tif(folder / "a.tif", IMAGE[1:])},
        "not on the grid",
    ),
    "negative tau": ("strategytwo", lambda _: {"TAU": -1}, "TAU .* must be positive"),
    "zero lambda": ("strategytwo", lambda _: {"LAMBDA": 0}, "LAMBDA .* must be positive"),
    "words for a number": ("strategytwo", lambda _: {"TAU": "high"}, "TAU .* cannot be high"),
    "no such method": ("classical", lambda _: {"METHOD": 99}, "METHOD .* cannot be 99"),
    "rate": ("detect", lambda _: {"FALSE_ALARM_RATE": 5}, "between 0 and 1"),
    "scale": ("detect", lambda _: {"SCALE": 0}, "SCALE is a positive divisor"),
    "samples outside": ("detect", lambda _: {"SAMPLES": layer_of(point(0, 0))}, "SAMPLES cover no pixel"),
    "area outside": ("detect", lambda _: {"AREA": layer_of(box(centre(-9, -9), centre(-5, -5)))}, "AREA lies outside"),
    "no output": ("strategytwo", lambda _: {"SCORE": ""}, "SCORE .* is required"),
    "nothing asked": ("rpca", lambda _: {"SCORE": ""}, "No output was asked for"),
    "output is input": ("detect", lambda folder: {"SCORE": folder / "scene.tif"}, "also an input"),
    "outputs alike": ("detect", lambda folder: {"FILL": folder / "out" / "score.tif"}, "same path"),
    "late bad output": ("detect", lambda folder: {"DETECTIONS": folder / "out" / "a.xyz"}, "known vector format"),
}


@pytest.mark.parametrize("case", CASES)
def test_refused(scene, library, tmp_path, out, case):
    tool, change, cause = CASES[case]
    before = Path(scene).read_bytes()
    with pytest.raises(QgsProcessingException, match=cause) as refusal:
        run(tool, **{"INPUT": scene, "LIBRARY": library, "SCORE": out / "score.tif", **change(tmp_path)})
    assert "Traceback" not in str(refusal.value)
    assert not list(out.iterdir()) and Path(scene).read_bytes() == before


@pytest.mark.parametrize(
    ("values", "transform", "cause"),
    [
        (np.zeros((48, 56)), None, "no target pixel"),
        (np.ones((48, 56)), None, "no background"),
        (np.eye(9), None, "another grid"),
    ],
)
def test_useless_truth(truth, tmp_path, out, values, transform, cause):
    with pytest.raises(QgsProcessingException, match=cause):
        run(
            "evaluate",
            SCORES=[truth],
            TRUTH=write_tif(tmp_path / "t.tif", values, None, transform),
            REPORT=out / "r.html",
        )
    assert not list(out.iterdir())


def test_too_many_samples(tmp_path):
    with pytest.raises(QgsProcessingException, match="atoms; the limit is 5,000"):
        run(
            "detect",
            INPUT=write_tif(tmp_path / "a.tif", sample(90, 110).image),
            SAMPLES=layer_of(box(centre(0, 0), centre(89, 109))),
        )


@pytest.mark.parametrize(("tool", "settings"), [("rpca", {}), ("strategytwo", {"SOLVER": 1})])
def test_whole_scene_methods_keep_to_the_budget_in_the_options(scene, library, out, tool, settings):
    QgsSettings().setValue("Processing/Configuration/HYPERSIFT_MEMORY_MB", 2)
    try:
        with pytest.raises(QgsProcessingException, match="would need about 5 MB; the memory budget is 2 MB"):
            run(tool, INPUT=scene, LIBRARY=library, SCORE=out / "s.tif", **settings)
    finally:
        QgsSettings().remove("Processing/Configuration/HYPERSIFT_MEMORY_MB")


@pytest.mark.parametrize("percent", [1, 50, 99])
def test_cancelling_keeps_the_earlier_output(scene, library, out, percent):
    (out / "score.tif").write_text("earlier")
    log = Log()
    log.progressChanged.connect(lambda done: done >= percent and log.cancel())
    with pytest.raises(QgsProcessingException):
        run("detect", log, INPUT=scene, LIBRARY=library, SCORE=out / "score.tif", REPORT=out / "report.html")
    assert log.isCanceled() and [path.read_text() for path in out.iterdir()] == ["earlier"]


def test_a_write_that_fails_midway_leaves_nothing(scene, library, out):
    with file_size_limit(200_000), pytest.raises(QgsProcessingException, match="cannot be written"):
        run("decompose", INPUT=scene, LIBRARY=library, COEFFICIENTS=out / "small.tif", BACKGROUND=out / "large.tif")
    assert not list(out.iterdir())
