"""A method, a scene format and a tool are each one new file and one line. docs/contributing.md shows these three."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
from checkout import ROOT
from make_zip import make_zip

from .making import read, sample

_USE = """
import headless, hypersift, numpy
numpy.savez("cube.npz", cube=hypersift.open_scene({scene!r}).to_array())
headless.run("classical", {{"INPUT": "cube.npz", "LIBRARY": {library!r}, "METHOD": 10, "SCORE": "score.tif"}})
print(headless.run("countbands", {{"INPUT": "cube.npz"}})["COUNT"], hypersift.__file__)
"""


def test_the_examples_in_the_manual_work(tmp_path, scene, library):
    shutil.unpack_archive(make_zip(tmp_path), tmp_path)
    manual = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n# (\S+), listed (\w+) (\S+)\n(.*?)```", manual, re.S)
    assert len(examples) == 3
    for name, side, neighbour, code in examples:
        path = tmp_path / "hypersift" / name
        path.write_text(code, encoding="utf-8")
        listing, old, new = path.with_name("__init__.py"), f'    "{neighbour}",\n', f'    "{path.stem}",\n'
        listing.write_text(listing.read_text().replace(old, old + new if side == "after" else new + old))
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT / "scripts"), *sys.path[1:]])}
    code = "import hypersift" + _USE.format(scene=scene, library=library)
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.startswith(f"41 {tmp_path}"), done.stderr
    distances = np.linalg.norm(sample().image - sample().atoms.mean(axis=0), axis=2)
    np.testing.assert_allclose(read(tmp_path / "score.tif"), -distances, atol=1e-5)
