"""Writing rasters, vectors and tables, so that none is ever half-written."""
