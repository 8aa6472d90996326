import importlib.util

import pytest

from ..making import gdal, ogr, osr

HAS_GDAL = importlib.util.find_spec("osgeo") is not None


@pytest.fixture(autouse=True, params=["quiet", "raising"] if HAS_GDAL else ["quiet"])
def gdal_exceptions(request):
    """Another plugin may have turned GDAL's exceptions on, and GDAL 4 will."""
    modules = (gdal, ogr, osr) if request.param == "raising" else ()
    for module in modules:
        module.UseExceptions()
    yield
    for module in reversed(modules):
        module.DontUseExceptions()
