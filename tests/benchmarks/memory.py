"""What each tool adds to QGIS's own memory, on a scene and on one with ten times its pixels."""

import json
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from checkout import ROOT
from headless import run, start_qgis

from .common import JAROSITE, seconds, table, write_scene

_OUTPUTS = {
    "detect": {"SCORE": "score.tif", "FILL": "fill.tif", "DETECTIONS": "found.gpkg", "REPORT": "report.html"},
    "classical": {"SCORE": "score.tif"},
    "strategytwo": {"SCORE": "score.tif"},
    "strategytwo, whitened": {"SCORE": "score.tif"},
    "strategyone": {"SCORE": "score.tif"},
    "decompose": {"BACKGROUND": "background.tif"},
}
_CAP_MB = 3000


def main():
    with tempfile.TemporaryDirectory() as folder:
        small, large = (
            write_scene(Path(folder, f"{width}.img"), height, width) for height, width in ((1000, 1000), (5000, 2000))
        )
        rows = []
        for tool in _OUTPUTS:
            (time, added), (long_time, large_added) = (_apart(tool, scene, folder) for scene in (small, large))
            rows.append(
                (
                    tool,
                    f"{added:.0f}",
                    f"{large_added:.0f}",
                    f"{time:.1f}",
                    f"{long_time:.1f}",
                    f"{long_time / time:.1f}",
                )
            )
        table(
            "1 and 10 million pixels of 186 bands (0.7 and 7.4 GB)",
            ["", "MB added, 1", "MB added, 10", "Seconds, 1", "Seconds, 10", "Ratio"],
            rows,
        )
        print(
            f"\nWith the address space capped at {_CAP_MB} MB, detect on the 7.4 GB scene took "
            f"{_apart('detect', large, folder, _CAP_MB)[0]:.0f} s."
        )


def _apart(tool, scene, folder, cap=0):
    """In a process of its own, so that its peak is its own."""
    command = [sys.executable, "-m", __spec__.name, tool, scene, folder, str(cap)]
    return json.loads(subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout)


def _megabytes(key):
    return int(re.search(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def _measure(tool, scene, folder, cap):
    if int(cap):
        resource.setrlimit(resource.RLIMIT_AS, (int(cap) * 2**20,) * 2)
    start_qgis()
    import processing  # noqa: F401 - part of QGIS's own memory

    outputs = {name: str(Path(folder, file)) for name, file in _OUTPUTS[tool].items()}
    before = _megabytes("VmRSS")
    time = seconds(
        lambda: run(tool.split(",")[0], {"INPUT": scene, **JAROSITE, "WHITEN": "whitened" in tool, **outputs}), 1
    )
    print(json.dumps([time, _megabytes("VmHWM") - before]))


if __name__ == "__main__":
    _measure(*sys.argv[1:])
