import numpy as np
import pytest
from osgeo import ogr

import hypersift
from hypersift import HyperSiftError, Material, Spectrum
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.jobs.search.outputs import Outputs
from hypersift.algorithms.jobs.search.pipeline import at_threshold

from ...making import WAVELENGTHS, centre, dip, sample

DATA = sample()


def test_the_record_holds_the_whole_search(scene, library):
    record = hypersift.search(scene, "ore", library=library, false_alarm_rate=0.002)
    np.testing.assert_allclose(record.score(), hypersift.detect(DATA.image, DATA.atoms), atol=1e-3)
    assert (record.scene.source.path, record.method.name, record.warnings) == (scene, "detect", [])
    assert (record.settings["false_alarm_rate"], record.settings["threshold_used"]) == (0.002, record.threshold)
    assert [spectrum.name for spectrum in record.materials[0].spectra] == ["Ore A", "Ore B"]
    assert len({found.id for found in record.detections}) == len(record.detections) >= 4
    for found in record.detections:
        scores = record.score()[tuple(found.region.positions.T)]
        assert scores.min() > record.threshold and scores.max() == found.region.peak
        assert ogr.CreateGeometryFromWkb(found.outline).Area() == found.area_m2 == 900 * len(scores)
        assert [found.peak_x, found.peak_y] == centre(found.region.peak_row, found.region.peak_column)


def test_a_detection_keeps_its_identity_at_another_threshold(scene, library):
    record = hypersift.search(scene, library=library)
    stricter = at_threshold(record, 2 * record.threshold, Outputs(), Feedback())
    assert [found.id for found in stricter.detections] == [found.id for found in record.detections[:4]]


def test_materials_of_ones_own_are_searched_separately(scene):
    spectra = {"Ore": DATA.atoms[0], "Other": dip(900)}
    materials = [Material(name, [Spectrum(name, WAVELENGTHS, values)]) for name, values in spectra.items()]
    record = hypersift.search(scene, materials, method="mf")
    expected = [hypersift.classical(DATA.image, values, "mf") for values in spectra.values()]
    np.testing.assert_allclose(record.score(), np.max(expected, axis=0), atol=1e-4)
    assert [found.target for found in record.detections if found.region.peak > 0.2] == ["Ore"] * 4


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "strategy2"}, 'no method "strategy2"'),
        ({"method": "ace", "tau": 1}, "ACE .* has no setting tau"),
        ({"method": "sam", "fill": "fill.tif"}, "SAM .* does not estimate FILL"),
    ],
)
def test_what_a_method_cannot_do_is_refused(scene, library, out, monkeypatch, settings, cause):
    monkeypatch.chdir(out)
    with pytest.raises(HyperSiftError, match=cause):
        hypersift.search(scene, library=library, score="score.tif", **settings)
    assert not list(out.iterdir())
