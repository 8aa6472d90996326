"""NumPy on arrays and blocks of pixels. Nothing here knows of files or QGIS."""
