"""The public functions and classes explain every parameter, and their examples run."""

import doctest
import inspect
import re

import pytest

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.formats.libraries.library import Library
from hypersift.algorithms.formats.scenes.scene import Scene
from hypersift.algorithms.jobs.data.demo_scene import demo_scene
from hypersift.algorithms.jobs.identification.array_identification import MaterialMap
from hypersift.algorithms.jobs.identification.identities import Identity
from hypersift.algorithms.jobs.search.detections import Detection
from hypersift.algorithms.jobs.search.record import Record
from hypersift.algorithms.numerics.arrays import Decomposition

RETURNED = [Scene, Library, Decomposition, Record, Detection, Identity, MaterialMap, hypersift.BackgroundModel]
PUBLIC = [getattr(hypersift, name) for name in hypersift.__all__ if name not in ("__version__", "HyperSiftError")]
OFFERED = [public for public in PUBLIC if public not in RETURNED]


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    demo_scene(Feedback(), output=str(folder / "simulated_scene.tif"))
    return folder


@pytest.mark.parametrize("public", OFFERED + RETURNED, ids=lambda public: public.__name__)
def test_the_example_runs_and_every_parameter_is_given(public, demo_folder, monkeypatch):
    monkeypatch.chdir(demo_folder)
    example = doctest.DocTestParser().get_doctest(public.__doc__, {}, public.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
    explained = " ".join(line.split(":")[0] for line in inspect.getdoc(public).splitlines() if line[:1] != " ")
    for name in inspect.signature(public).parameters if public in OFFERED else ():
        assert re.search(rf"\b{name}\b", explained), name
