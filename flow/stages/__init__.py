"""Plain functions over NumPy arrays, from pixels to postings. No Dask, no store."""
