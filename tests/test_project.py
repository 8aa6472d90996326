"""The public interface, the generated docs and the packages."""

import inspect
import re
import subprocess
import sys
import zipfile
from configparser import ConfigParser
from urllib.request import urlopen

from checkout import ROOT
from headless import start_qgis
from make_tool_docs import PAGE, tools_page
from make_zip import make_zip

import hypersift
from hypersift.command import make_parser

from .making import STORED, sample

RECORD = ROOT / "tests" / "interface.txt"


def interface():
    """One line for each thing that users' models and scripts may hold."""
    _, provider = start_qgis()
    for tool in provider.algorithms():
        for parameter in tool.parameterDefinitions():
            optional = bool(parameter.flags() & parameter.Flag.FlagOptional)
            facts = f"{parameter.type()} default={parameter.defaultValue()} optional={optional}"
            yield f"{tool.id()} {parameter.name()} {facts}"
            if parameter.type() == "enum":
                yield from (
                    f"{tool.id()} {parameter.name()} {index}={option}"
                    for index, option in enumerate(parameter.options())
                )
        yield from (f"{tool.id()} returns {output.name()} {output.type()}" for output in tool.outputDefinitions())
    for name in hypersift.__all__:
        if inspect.isfunction(function := getattr(hypersift, name)):
            for index, parameter in enumerate(inspect.signature(function).parameters.values()):
                place = "keyword" if parameter.kind >= parameter.KEYWORD_ONLY else index
                yield f"hypersift.{name} {place} {parameter.replace(annotation=parameter.empty)}"
    scene, library = hypersift.open_scene(STORED / "flights" / "north.tif"), hypersift.read_library()
    parts = hypersift.decompose(sample().image, sample().atoms)
    for returned in (scene, scene.description, scene.grid, scene.wavelengths, library, library[0], parts):
        yield from (f"{type(returned).__name__}.{name}" for name in dir(returned) if name[0] != "_")
    for name, command in make_parser()._subparsers._group_actions[0].choices.items():
        for action in command._actions:
            yield from (
                f"hypersift {name} {flag} required={action.required}" for flag in action.option_strings or [action.dest]
            )
            yield from (f"hypersift {name} {action.dest}={choice}" for choice in action.choices or [])


def test_the_recorded_interface_still_holds():
    recorded, present = set(RECORD.read_text(encoding="utf-8").splitlines()), set(interface())
    assert not recorded - present, "These were released, and must keep working."
    assert not present - recorded, "Run `make docs`. A new parameter must be optional."


def test_the_tools_page_is_current_and_help_is_offline():
    assert PAGE.read_text(encoding="utf-8") == tools_page(), "Run: python scripts/make_tool_docs.py"
    for tool in start_qgis()[1].algorithms():
        with urlopen(tool.helpUrl()) as page:
            assert tool.helpUrl().startswith("file:") and tool.parameterDefinitions()[-1].name() in page.read().decode()


def test_the_docs_links_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"


def test_the_zip_meets_the_repositorys_rules(tmp_path):
    path, metadata = make_zip(tmp_path), ConfigParser()
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        metadata.read_string(archive.read("hypersift/metadata.txt").decode())
    needed = (
        "name",
        "description",
        "about",
        "version",
        "author",
        "email",
        "tracker",
        "repository",
        "qgisMinimumVersion",
    )
    assert all(metadata["general"][key] for key in needed) and hypersift.__version__ in path.name
    assert "hypersift/LICENSE" in names and path.stat().st_size < 25e6
    assert not [
        name
        for name in names
        if not name.startswith("hypersift/") or re.search(r"/tests/|/\.|pycache|\.(so|dll|exe)$", name)
    ]


def test_without_gdal_and_qgis_arrays_work_and_the_command_says_what_to_install(tmp_path):
    code = (
        "import sys; sys.modules.update(osgeo=None, qgis=None, scipy=None); "
        "import numpy, hypersift, hypersift.command\n"
        "image = numpy.random.rand(20, 20, 6); "
        "print(hypersift.detect(image, image[3, 4]).argmax(), len(hypersift.read_library()) > 40)\n"
        "sys.exit(hypersift.command.main(['demo', '--out', 'demo']))"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.returncode) == ("64 True\n", 2) and "python3-gdal" in done.stderr
