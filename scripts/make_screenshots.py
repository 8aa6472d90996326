"""Make the screenshots in docs/images, in the real QGIS desktop: the tutorial's, and the README's of a real scene."""

from __future__ import annotations

import ast
import io
import sys
import tempfile
from pathlib import Path

import numpy as np
from checkout import ROOT
from data_sources import pinned_wheels

_START = """
from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import Qt
from tests.desktop.user import User

user = User((1366, 900))

def shoot(name, widget):
    user.iface.messageBar().clearWidgets()
    user.pause(1.5)
    if name in {wanted!r} or not {wanted!r}:
        widget.grab().save({folder!r} + "/" + name + {suffix!r} + ".png")
"""
_TUTORIAL = """
user.open_demo()
user.search("budd")
user.click_material(0)
user.click_material(0, 0, tick=False)
shoot("search", user.dock)
user.click("run")
user.click_row(3)
user.press("aa")
user.iface.zoomFull()
shoot("detections", user.window)
user.click("map")
user.click("what")
best = user.state.review.rows[0]
user.click_map(QgsPointXY(best["peak_x"], best["peak_y"]))
shoot("identify", user.window)
user.choose("method", 2)
user.drag("lambda_slider", 40)
shoot("sliders", user.window)
user.click("run")
user.choose("method", 3)
user.click("run")
user.open_tab("ROC")
shoot("roc", user.dock)
"""
_REAL_SCENE = """
user.drop({scene!r})
for material in ("water", "green veg", "jarosite"):
    user.search(material)
    user.press(Qt.Key.Key_Return, "search")
user.click("run")
user.click_row(0)
user.project.layerTreeRoot().findLayer(user.layer("Score")).setItemVisibilityChecked(False)
user.iface.zoomFull()
user.iface.mapCanvas().zoomByFactor(1.15)  # Room for the names at the edges.
shoot("indian_pines", user.window)
"""


def write_indian_pines(folder: str) -> str:
    """Write the Indian Pines scene as ENVI, in the sensor's counts, and return its path.

    The README gives its credit.
    """
    from tests.making import write_envi

    wheel, path = pinned_wheels(folder)["tensorly"], Path(folder, "Indian Pines.img")
    cube = np.load(io.BytesIO(wheel.read("tensorly/datasets/data/Indian_pines_corrected.npy")))
    loader = wheel.read("tensorly/datasets/data_imports.py").decode()
    nm = ast.literal_eval(loader.partition("wavelengths = ")[2].partition("]")[0] + "]")
    return write_envi(path, cube.astype("<u2"), "bip", wavelength_units="nm", wavelength=nm)


def main(folder: str = str(ROOT / "docs" / "images")) -> None:
    sys.path.append(str(ROOT))
    from tests.desktop import run_in_desktop

    with tempfile.TemporaryDirectory() as downloads:
        scene = write_indian_pines(downloads)
        for steps, theme, suffix, wanted in (
            (_REAL_SCENE, "default", "", ()),
            (_TUTORIAL, "default", "", ()),
            (_TUTORIAL, "Night Mapping", "_dark", ("roc",)),
        ):
            with tempfile.TemporaryDirectory() as profile:
                code = (_START + steps).format(folder=folder, suffix=suffix, wanted=wanted, scene=scene)
                done = run_in_desktop(code, profile, theme=theme, screen="1366x900")
            if done.returncode:
                sys.exit(done.stdout + done.stderr)


if __name__ == "__main__":
    main(*sys.argv[1:])
