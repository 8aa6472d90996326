"""The real data beside the checkout, which may be absent."""

import json

import pytest
from checkout import ROOT

DATA = ROOT.parent / "shared" / "data"
SCENES, LIBRARIES, SENSORS = DATA / "scenes", DATA / "libraries", DATA / "sensors"
USGS_ZIP = LIBRARIES / "usgs_splib07" / "ASCIIdata_splib07a.zip"

needs_data = pytest.mark.real_data  # conftest.py skips these where the data is absent.


def listed(path):
    """The entries of a JSON list, or none where the data is absent."""
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else []
