"""Outputs are finished by closing them, and not by the last reference going."""

import base64
import re

import numpy as np
import pytest
from checkout import ROOT
from osgeo import gdal

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.formats.outputs.vectors import SUFFIXES
from hypersift.algorithms.formats.scenes.request import SceneRequest
from hypersift.algorithms.jobs.evaluation.roc_evaluation import evaluate

from ...making import read, rows_of


@pytest.fixture
def held(monkeypatch):
    """A second reference to every dataset, as a profiler that samples frames holds."""
    datasets = []

    def holding(make):
        return lambda *arguments, **options: datasets.append(make(*arguments, **options)) or datasets[-1]

    for owner, name in ((gdal.Driver, "Create"), (gdal.Driver, "CreateCopy"), (gdal, "OpenEx")):
        monkeypatch.setattr(owner, name, holding(getattr(owner, name)))
    return datasets


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_output_is_whole_while_its_dataset_is_still_held(scene, library, out, held, suffix):
    paths = {"score": out / "s.tif", "fill": out / "f.tif", "detections": out / f"d{suffix}", "report": out / "r.html"}
    record = hypersift.search(scene, library=library, **paths)
    assert len(held) >= 6
    np.testing.assert_array_equal([read(paths["score"]), read(paths["fill"])], [record.score(), record.fill()])
    assert sorted(int(row["rank"]) for row in rows_of(paths["detections"])) == [
        found.rank for found in record.detections
    ]
    pictures = re.findall(r'base64,([^"]+)', paths["report"].read_text(encoding="utf-8"))
    assert pictures and all(b"IEND" in base64.b64decode(picture)[-8:] for picture in pictures)


def test_a_truth_that_is_aligned_is_whole_while_it_is_still_held(truth, tmp_path, held):
    gdal.Warp(str(tmp_path / "finer.tif"), truth, options="-tr 10 10")
    assert evaluate([SceneRequest(truth)], SceneRequest(str(tmp_path / "finer.tif")), Feedback())[0].auc == 1


def test_only_one_module_opens_and_creates_datasets():
    opens = re.compile(r"\b(gdal|ogr)\.(Open\w*|Translate|VectorTranslate|BuildVRT)\(|\.Create(Copy|DataSource)?\(")
    sources = [path for folder in ("algorithms", "ui", "plugin") for path in (ROOT / folder).rglob("*.py")]
    assert [path.name for path in sources if opens.search(path.read_text(encoding="utf-8"))] == ["datasets.py"]
