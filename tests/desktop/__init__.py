"""Starts the real QGIS desktop under Xvfb, in a clean profile, and runs Python inside it."""

import shutil
import site
import subprocess
from pathlib import Path

from checkout import ROOT
from headless import program, program_environment

HAS_DESKTOP = bool(program("qgis") and shutil.which("xvfb-run"))
_STARTUP = """
import os, sys, traceback
from qgis.PyQt.QtCore import QTimer

def main():
    try:
        scope = {{}}
        exec({code!r}, scope)
        status = int(scope.get("status", 0))
    except BaseException:
        traceback.print_exc(file=sys.__stderr__)
        status = 1
    sys.__stdout__.flush()
    os._exit(status)

sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
QTimer.singleShot(500, main)
"""


def run_in_desktop(code, folder, *, with_checkout=True, theme="default", screen="1366x768"):
    """Run `code` once QGIS is up; it may set `status`. Without the checkout, QGIS sees none of this project."""
    profile = Path(folder, "profiles", "default")
    (profile / "python" / "plugins").mkdir(parents=True)
    (profile / "QGIS").mkdir()
    settings = (
        f"[UI]\nUITheme={theme}\n[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[PythonPlugins]\nprocessing=true\n"
    )
    environment = program_environment()
    if with_checkout:
        (profile / "python" / "plugins" / "hypersift").symlink_to(ROOT)
        settings += "hypersift=true\n"
        code = f"import sys; sys.path += {[str(ROOT), *site.getsitepackages()]!r}\n{code}"
    for name in ("QGIS3.ini", "QGIS4.ini"):
        (profile / "QGIS" / name).write_text(settings)
    script = Path(folder, "startup.py")
    script.write_text(_STARTUP.format(code=code))
    command = ["xvfb-run", "-a", "-s", f"-screen 0 {screen}x24", "qgis", "--nologo", "--noversioncheck"]
    command += ["--profiles-path", str(folder), "--code", str(script)]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900)
