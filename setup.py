"""What pyproject.toml cannot say: the version is in metadata.txt, and the root folder is the package."""

from configparser import ConfigParser

from setuptools import find_packages, setup

metadata = ConfigParser()
metadata.read("metadata.txt", encoding="utf-8")

setup(
    version=metadata["general"]["version"],
    license=metadata["general"]["license"],
    package_dir={"hypersift": "."},
    packages=["hypersift", *(f"hypersift.{name}" for name in find_packages(include=["algorithms*", "plugin*", "ui*"]))],
    package_data={"hypersift": ["metadata.txt", "resources/*.*", "resources/models/*"]},
    include_package_data=False,
)
