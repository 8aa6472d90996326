"""The modules of the source: their layers, their import circles and their names."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter

from checkout import ROOT

# From the top down. The modules directly in algorithms/ lie below all of these.
LAYERS = (
    "plugin",
    "ui",
    "algorithms.toolbox",
    "algorithms.jobs",
    "algorithms.reports",
    "algorithms.formats",
    "algorithms.numerics",
    "algorithms",
)
# The folders that may each have a module of this name, since they do the same job: a thin tool, and what it runs.
NAMESAKES = {
    "classical": {"algorithms/toolbox/tools", "algorithms/numerics/detectors"},
    "srbbh": {"algorithms/toolbox/tools", "algorithms/jobs/paper"},
    "survey": {"algorithms/toolbox/tools", "algorithms/jobs/survey"},
}


def module_name(path):
    """Return the dotted name within the package, which is empty for the package itself."""
    return ".".join(part for part in path.relative_to(ROOT).with_suffix("").parts if part != "__init__")


SOURCES = [ROOT / name for name in ("__init__.py", "__main__.py", "command.py")]
SOURCES += [path for folder in ("plugin", "ui", "algorithms") for path in (ROOT / folder).rglob("*.py")]
MODULES = {module_name(path): path for path in SOURCES}


def imports(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) - node.level + 1], node.module] if node.level else [node.module]
            yield from (".".join(filter(None, [*base, alias.name])) for alias in node.names)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "listed_modules":
            yield from (".".join([*package, name.value]) for name in node.args[1:])


def imported_modules(name):
    """Return the package's modules that this one imports anywhere, even in a function or under TYPE_CHECKING."""
    found = set()
    for imported in imports(MODULES[name]):
        parts = imported.split(".")
        prefixes = (".".join(parts[:count]) for count in range(len(parts), 0, -1))
        modules = [prefix for prefix in prefixes if prefix in MODULES]
        # Importing a module runs its packages too, other than those that the importer lies in, which have begun.
        found.update(modules[:1], (package for package in modules[1:] if not f"{name}.".startswith(f"{package}.")))
    return found


def depth(module):
    return next((index for index, layer in enumerate(LAYERS) if f"{module}.".startswith(f"{layer}.")), None)


def test_imports_point_down():
    lowest_user = {
        "qgis": 2,
        "processing": 2,
        "osgeo": 5,
        "PyQt5": -1,
        "PyQt6": -1,
        "hypersift": -1,
        "multiprocessing": -1,
    }
    paths = [path for folder in ("plugin", "ui", "algorithms") for path in (ROOT / folder).rglob("*.py")]
    assert len(paths) > 100
    for path in paths:
        own = depth(".".join(path.relative_to(ROOT).parts[:-1]))
        for module in imports(path):
            assert depth(module) is None or depth(module) >= own, f"{path} imports {module}"
            assert own <= lowest_user.get(module.split(".")[0], own), f"{path} imports {module}"


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: imported_modules(name) for name in MODULES}
    assert "ui.dock" in graph["plugin.plugin"], "An import inside a function must count."
    assert "algorithms.formats.scenes.readers.vrt" in graph["algorithms.formats.scenes.readers"]
    TopologicalSorter(graph).prepare()  # Its error lists the circle.


def test_no_two_modules_share_a_name_unless_they_do_the_same_job():
    folders = defaultdict(set)
    for path in (path for path in SOURCES if path.stem != "__init__"):
        folders[path.stem].add(path.parent.relative_to(ROOT).as_posix())
    assert {name: places for name, places in folders.items() if len(places) > 1} == NAMESAKES
