"""Give the planned work to Dask, and commit what comes back."""
