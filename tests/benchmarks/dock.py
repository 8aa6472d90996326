"""How quickly the dock answers, in the real desktop."""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from qgis.PyQt.QtCore import Qt

from ..desktop import run_in_desktop
from ..shared import SCENES, USGS_ZIP
from .common import JAROSITE, seconds, table, write_scene


def main():
    with tempfile.TemporaryDirectory() as folder:
        scene = write_scene(Path(folder, "scene.img"), 250, 190)
        large = write_scene(Path(folder, "large.img"), 600, 600)
        done = run_in_desktop(f"from tests.benchmarks.dock import inside; inside({scene!r}, {large!r})", folder)
    print(done.stdout, end="")
    if done.returncode:
        sys.exit(done.stderr)


def inside(scene, large):
    import processing
    from qgis.PyQt.QtCore import QEventLoop, QTimer

    from ..desktop.user import User

    user = User()

    def until_idle(start):
        """Milliseconds until the work is done and shown, and the longest that the event loop stood still."""
        loop, ticks = QEventLoop(), [time.perf_counter()]
        timer = QTimer(timeout=lambda: (ticks.append(time.perf_counter()), user.state.tasks.is_idle and loop.quit()))
        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.start(2)
        start()
        loop.exec()
        timer.stop()
        user.pause(0.4)
        return 1000 * (ticks[-1] - ticks[0]), 1000 * np.diff(ticks).max()

    user.state.libraries.add(JAROSITE["LIBRARY"])
    user.wait()
    targets, rows = tuple(key for key in user.state.libraries.entries if key[0] and "Jarosite" in key[1]), []
    for name, path in (("The convoy", str(SCENES / "cuprite" / "convoy.tif")), ("250 x 190", scene)):
        user.state.update(scene_layer=user.iface.addRasterLayer(path).id(), targets=targets, method="strategytwo")
        user.wait()
        given = {"INPUT": path, **JAROSITE, "SCORE": "TEMPORARY_OUTPUT"}
        cold = 1000 * seconds(partial(processing.run, "hypersift:strategytwo", given))
        rows.append((f"{name}: cold run of strategytwo, score only", f"{cold:.0f}", ""))
        for symbol, slider in (("τ", user["tau_slider"]), ("λ", user["lambda_slider"])):
            move = partial(slider.triggerAction, slider.SliderAction.SliderSingleStepAdd)
            step, held = np.median([until_idle(move) for _ in range(7)], axis=0)
            rows.append((f"Step of the {symbol} slider ({step / cold:.2f} of that)", f"{step:.0f}", f"{held:.0f}"))
        rows.append(("The dock's Run of it", *(f"{time:.0f}" for time in until_idle(user["run"].click))))
    user.state.update(method="detect")
    user.wait()
    rows.append(("Run detect", *(f"{time:.0f}" for time in until_idle(user["run"].click))))
    rows.append(
        ("Load the USGS zip", *(f"{time:.0f}" for time in until_idle(lambda: user.state.libraries.add(str(USGS_ZIP)))))
    )
    rows.append(
        ("Type a letter in the search", *(f"{time:.0f}" for time in until_idle(lambda: user["search"].setText("a"))))
    )
    rows += [(label, *(f"{time:.0f}" for time in until_idle(step))) for label, step in _many_detections(user, large)]
    table(
        "The dock on the convoy, at 250 x 190 x 186, and then at 600 x 600",
        ["", "Milliseconds", "Longest hold of the main thread"],
        rows,
    )


def _many_detections(user, scene):
    """Steps, with the USGS library loaded."""
    table = user["detections"]
    user["search"].setText("")
    user.state.update(scene_layer=user.iface.addRasterLayer(scene).id(), false_alarm_rate=0.05, method="ace")
    user.wait()
    yield "Run ACE, at a rate of 0.05", user["run"].click
    count = len(user.state.review.rows)

    def tick(state):
        user["found_materials"].model().item(0).setCheckState(state)

    yield f"Sort {count:,} detections", lambda: table.sortByColumn(5, Qt.SortOrder.DescendingOrder)
    yield "Filter them", lambda: user["filter_text"].setText("jaro")
    yield "Step to one", lambda: table.selectRow(5)
    yield "Accept it", user["accept"].click
    yield "Hide its material", lambda: tick(Qt.CheckState.Unchecked)
    yield "Show it", lambda: tick(Qt.CheckState.Checked)
    yield "Move the threshold", lambda: user["threshold_slider"].setValue(user["threshold_slider"].value() + 1)
    yield "Tick a material", lambda: user["materials"].model().setData(user["materials"].model().index(9, 0), True)
