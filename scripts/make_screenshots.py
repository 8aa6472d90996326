"""Make the tutorial's screenshots in docs/images by following the tutorial in the real QGIS desktop."""

from __future__ import annotations

import sys
import tempfile

from checkout import ROOT

_STEPS = """
from qgis.core import QgsPointXY
from tests.desktop.user import User

user = User()

def shoot(name, widget):
    user.iface.messageBar().clearWidgets()
    user.pause(1.5)
    if name in {wanted!r} or not {wanted!r}:
        widget.grab().save({folder!r} + "/" + name + {suffix!r} + ".png")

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
user.open_tab(3)
shoot("roc", user.dock)
"""


def main(folder: str = str(ROOT / "docs" / "images")) -> None:
    sys.path.append(str(ROOT))
    from tests.desktop import run_in_desktop

    for theme, suffix, wanted in (("default", "", ()), ("Night Mapping", "_dark", ("roc",))):
        with tempfile.TemporaryDirectory() as profile:
            done = run_in_desktop(_STEPS.format(folder=folder, suffix=suffix, wanted=wanted), profile, theme=theme)
        if done.returncode:
            sys.exit(done.stdout + done.stderr)


if __name__ == "__main__":
    main(*sys.argv[1:])
