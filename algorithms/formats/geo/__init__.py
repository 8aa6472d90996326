"""GDAL, and where pixels and features lie on the map."""
