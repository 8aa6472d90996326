"""The paper's picture and the results by material. test_desktop.py runs these inside the QGIS desktop."""

import numpy as np
import pytest
from qgis.core import QgsPointXY, QgsRasterLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QImage

from ..making import centre, read, sample
from ..reference import auc_by_pairs
from ..shared import SCENES
from .inside import drawn, open_and_tick, toolbox

CONVOY = SCENES / "cuprite" / "convoy.tif"


def seen(widget):
    """The widget's pixels as they are on the screen."""
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    return np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint8).reshape(-1, 4).astype(int)


def changes_by_thirds(user, slider, panel):
    """For each third of the slider's travel, the share of the panel that changes by a tenth of black to white."""
    user.press(Qt.Key.Key_Home, slider)
    pictures = [seen(user[panel])]
    for _ in range(3):
        user.drag(slider, (user[slider].width() - 14) // 3)
        pictures.append(seen(user[panel]))
    assert user[slider].value() > 0.95 * user[slider].maximum()
    user.click("auto")
    return (np.abs(np.diff(pictures, axis=0)).max(axis=2) > 25).mean(axis=1)


@pytest.mark.parametrize("name", ["demo", pytest.param("convoy", marks=pytest.mark.real_data)])
def test_each_third_of_each_slider_changes_the_picture(user, name):
    if name == "demo":
        user.open_demo()
    else:
        user.drop(str(CONVOY))
    user.search("budd" if name == "demo" else "jarosite")
    user.click_material(0)
    user.choose("method", 2)
    changes = (
        changes_by_thirds(user, "tau_slider", "part_noise"),
        changes_by_thirds(user, "lambda_slider", "part_sparse"),
    )
    assert changes[0].min() > 0.05 and changes[1].min() > 0.002


def test_a_part_goes_on_the_map_and_a_pixels_parts_follow_the_sliders(user, scene, library):
    def parts():
        return {label: y[np.isfinite(y)] for label, (_, y) in drawn(user["spectrum"]).items()}

    open_and_tick(user, scene, library)
    user.choose("method", 2)
    active = read(user.layer("HyperSift preview").source()) != 0
    user.click("part_sparse")
    np.testing.assert_array_equal(read(user.layer("HyperSift preview").source()).any(axis=2), active)
    user.click("part_sparse")
    assert user.layer("HyperSift preview").bandCount() == 1
    user.click("split")
    user.click_map(QgsPointXY(*centre(*np.argwhere(sample().truth)[0])))
    before = parts()
    user.drag("tau_slider", 120)
    after = parts()
    np.testing.assert_allclose(after["Background"] + after["Target part"] + after["Noise"], before["Pixel"], atol=1e-6)
    assert np.linalg.norm(after["Noise"]) > 1.2 * np.linalg.norm(before["Noise"])
    user.click("split")


def test_the_count_is_tuned_by_its_own_lambda_and_the_roc_follows(user, scene, library, truth):
    def preview():
        return read(user.layer("HyperSift preview").source())

    open_and_tick(user, scene, library)
    user.state.update(truth_layer=user.project.addMapLayer(QgsRasterLayer(truth, "Truth")).id())
    user.choose("method", 2)
    first = user["live_roc"].text()
    user.press(Qt.Key.Key_End, "lambda_slider")
    auc = auc_by_pairs(preview()[sample().truth > 0], preview()[sample().truth == 0])
    assert first != user["live_roc"].text() == f"AUC {auc:.3f}"
    user.click("live_roc")
    assert list(drawn(user["roc"])) == [f"Preview: AUC {auc:.3f}"]
    user.choose("penalty", 1)
    active = (preview() > 0).sum()
    user.press(Qt.Key.Key_Home, "lambda_slider")
    assert (preview() > 0).sum() > 2 * active
    tau, lam = user["tau"].value(), user["lambda"].value()
    user.drag("tau_slider", -30)
    assert user["lambda"].value() == pytest.approx(lam * (user["tau"].value() / tau) ** 2, rel=1e-3)
    assert float(user["lambda"].text()) == user.state.settings.lam
    user.click("run")
    weights = {"TAU": user["tau"].value(), "LAMBDA": user["lambda"].value(), "PENALTY": 1}
    expected = toolbox("strategytwo", INPUT=scene, LIBRARY=library, TARGETS="Ore A", **weights)
    np.testing.assert_allclose(read(user.layer("Score").source()), expected, atol=1e-6)
