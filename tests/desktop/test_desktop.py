import pytest
from checkout import ROOT
from make_zip import make_zip

from ..making import read, sample
from . import HAS_DESKTOP, run_in_desktop

pytestmark = [pytest.mark.desktop, pytest.mark.skipif(not HAS_DESKTOP, reason="QGIS's desktop or Xvfb is absent")]


def run_inside(profile, *tests):
    options = ["-q", "--tb=short", "--capture=sys", "-p", "no:cacheprovider", "-p", "no:faulthandler"]
    arguments = [*options, str(ROOT / "tests" / "desktop" / tests[0]), *tests[1:]]
    done = run_in_desktop(f"import pytest; status = pytest.main({arguments!r})", profile)
    assert done.returncode == 0 and " passed" in done.stdout, done.stdout + done.stderr[-3000:]


def test_the_dock_under_real_mouse_and_key_events(tmp_path):
    run_inside(tmp_path, "inside.py")


def test_reviewing_in_the_dock(tmp_path):
    run_inside(tmp_path, "inside_review.py", "-k", "not _day")


def test_the_live_decomposition_and_results_by_material(tmp_path):
    run_inside(tmp_path, "inside_live.py")


def test_a_days_work_is_there_after_a_restart_in_a_moved_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HYPERSIFT_TEST_FOLDER", str(tmp_path))
    run_inside(tmp_path / "first", "inside_review.py::test_first_day")
    (tmp_path / "here").rename(tmp_path / "there")
    run_inside(tmp_path / "next", "inside_review.py::test_next_day")


def test_the_zip_installs_with_qgiss_own_installer(tmp_path, scene, library, out):
    code = f"""
import pyplugin_installer, processing, qgis.utils
pyplugin_installer.instance().installFromZipFile({str(make_zip(tmp_path))!r})
processing.run("hypersift:detect", {{"INPUT": {scene!r}, "LIBRARY": {library!r}, "SCORE": {str(out / "score.tif")!r}}})
processing.run("hypersift:spectra", {{"TARGETS": "jarosite", "OUTPUT": {str(out / "starter.csv")!r}}})
plugin = qgis.utils.plugins["hypersift"]
plugin.show_dock()
import hypersift, os
print(os.path.realpath(hypersift.__file__), plugin.dock.isVisible())
"""
    done = run_in_desktop(code, tmp_path / "qgis", with_checkout=False)
    assert f"{tmp_path}/qgis/profiles/default/python/plugins/hypersift/__init__.py True" in done.stdout, (
        done.stdout + done.stderr[-3000:]
    )
    assert sample().truth.flat[read(out / "score.tif").argmax()] and (out / "starter.csv").exists()
