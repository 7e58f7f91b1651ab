"""Running a model in chunks on Dask, and folding what comes back."""
