"""Sensor products, one module each. To add one in HDF5 or netCDF, list its class in PRODUCTS."""

from __future__ import annotations

import re

from ...errors import HyperSiftError
from ..raster import Raster
from ..source import Source
from .container import Container, Product, is_container
from .emit import Emit
from .neon import Neon
from .prisma import Prisma
from .tanager import Tanager

PRODUCTS: tuple[type[Product], ...] = (Emit, Prisma, Neon, Tanager)
_SUBDATASET = re.compile(r'(?:HDF5|NETCDF):(?:"(.+?)"|((?:\w:)?[^:]+))', re.I)


def open_source(path: str) -> Source:
    """A product, given its file or one of its subdatasets; else whatever GDAL opens."""
    match = _SUBDATASET.match(path)
    file = match[1] or match[2] if match else path
    if not is_container(file):
        return Raster(path)
    container = Container(file)
    for product in PRODUCTS:
        if product.recognises(container):
            return product(container)
    # GDAL's classic view may take any axis for the bands, unless it found map axes for the other two.
    try:
        raster = Raster(path)
        if raster.bands.count == 1 or raster.driver == "netCDF" and raster.grid.transform:
            return raster
    except HyperSiftError:
        pass
    raise HyperSiftError(
        f"{file} is not a product that importproduct knows (EMIT L2A, PRISMA L2D, EnMAP L2A, NEON or Tanager "
        "ortho reflectance), so its band axis is unknown. Export the cube as ENVI or GeoTIFF."
    )
