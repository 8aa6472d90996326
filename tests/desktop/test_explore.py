from . import test_desktop

pytestmark = test_desktop.pytestmark


def test_exploring_classes_and_groups_in_the_dock(tmp_path):
    test_desktop.run_inside(tmp_path, "inside_explore.py")
