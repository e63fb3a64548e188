"""The edge to Dask, which indexing and searching share."""
