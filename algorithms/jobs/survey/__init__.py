"""Many scenes, one task each, on this machine or on a Dask cluster."""
