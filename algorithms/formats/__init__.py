"""Files: rasters as blocks of pixels, spectral libraries, sensor products and outputs."""
