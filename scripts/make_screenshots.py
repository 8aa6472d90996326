"""Make the screenshots in docs/images, in the real QGIS desktop, by following the tutorial."""

from __future__ import annotations

import sys
import tempfile

from checkout import ROOT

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


def main(folder: str = str(ROOT / "docs" / "images")) -> None:
    sys.path.append(str(ROOT))
    from tests.desktop import run_in_desktop

    for theme, suffix, wanted in (("default", "", ()), ("Night Mapping", "_dark", ("roc",))):
        with tempfile.TemporaryDirectory() as profile:
            code = (_START + _TUTORIAL).format(folder=folder, suffix=suffix, wanted=wanted)
            done = run_in_desktop(code, profile, theme=theme, screen="1366x900")
        if done.returncode:
            sys.exit(done.stdout + done.stderr)


if __name__ == "__main__":
    main(*sys.argv[1:])
