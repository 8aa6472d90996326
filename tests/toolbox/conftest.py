import pytest
from headless import start_qgis


@pytest.fixture(autouse=True)
def qgis_application():
    start_qgis()
