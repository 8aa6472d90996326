"""The dock's preview and its split of a pixel take several materials one by one, as a search does."""

import numpy as np
import pytest

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.jobs.search.selection import Selection
from hypersift.algorithms.jobs.search.session import Session
from hypersift.algorithms.numerics.detectors import method_named

from ...making import WAVELENGTHS, dip, read, sample, write_library, write_tif

SPECTRA = {"Ore": sample().atoms.mean(axis=0), "Slag": dip(1200)}
PLACES = {"Ore": (20, 30), "Slag": (5, 45)}


@pytest.fixture
def scene(tmp_path):
    image = sample().image.copy()
    image[PLACES["Slag"]] += 0.3 * (SPECTRA["Slag"] - image[PLACES["Slag"]])
    with hypersift.open_scene(write_tif(tmp_path / "scene.tif", image, WAVELENGTHS)) as opened:
        yield opened


@pytest.fixture
def session_for(scene, tmp_path):
    library = hypersift.read_library(write_library(tmp_path / "two.csv", SPECTRA))
    return lambda *names: Session(scene, Selection(wanted=library.matching("; ".join(names))))


def test_the_preview_is_the_greatest_of_the_materials_own_previews(scene, session_for, out):
    def preview(*names):
        path = str(out / f"{'_'.join(names)}.tif")
        return read(session_for(*names).preview(method_named("strategytwo"), scene.whole, path, Feedback()).path)

    np.testing.assert_allclose(preview("Ore", "Slag"), np.fmax(preview("Ore"), preview("Slag")), atol=1e-6)


@pytest.mark.parametrize(
    "method", [method_named("detect"), *(method_named(name, whiten=True) for name in ("strategyone", "strategytwo"))]
)
def test_a_pixel_is_explained_by_the_material_that_scores_best_there(session_for, method):
    session = session_for(*SPECTRA)
    for name, place in PLACES.items():
        found = session.explain(method, *place, Feedback())
        np.testing.assert_allclose(found.atoms, [SPECTRA[name]], atol=0.01)
        assert 0.15 < found.target_part.mean() / SPECTRA[name].mean() < 0.45
